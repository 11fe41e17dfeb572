package beeopt;

import beeopt.v1.Archive;
import beeopt.v1.GetArchiveRequest;
import beeopt.v1.StudyServiceGrpc;
import beeopt.v1.WatchArchiveRequest;
import beeopt.v1.WatchArchiveResponse;
import io.grpc.CallOptions;
import io.grpc.Status;
import io.grpc.stub.ClientCalls;
import io.grpc.stub.StreamObserver;
import java.util.function.Consumer;

/** Reads a study's archive whole, once or at each change. */
record Snapshots(Connection connection, String study) {
  private static final int RESTARTS = 5;

  Archive read() {
    return gather(page(""));
  }

  void watch(Consumer<Archive> consumer) {
    var request = WatchArchiveRequest.newBuilder().setStudy(study).build();
    var method = StudyServiceGrpc.getWatchArchiveMethod();
    var outage = connection.new Outage();
    while (true) {
      var latest = new Latest();
      var call = connection.channel.newCall(method, CallOptions.DEFAULT);
      try {
        ClientCalls.asyncServerStreamingCall(call, request, latest);
        for (Page first = latest.take(); first != null; first = latest.take()) {
          outage = connection.new Outage();
          consumer.accept(gather(first));
        }
      } finally {
        call.cancel("no longer watched", null);
      }
      if (latest.end.isOk()) {
        return;
      }
      outage.waitOrThrow(latest.end);
    }
  }

  private Archive gather(Page first) {
    for (int restarts = 0; ; restarts++) {
      try {
        Archive.Builder whole = first.archive.toBuilder();
        for (Page page = first; !page.next.isEmpty(); ) {
          page = page(page.next);
          whole.addAllTrials(page.archive.getTrialsList());
        }
        return whole.build();
      } catch (BeeoptException e) {
        if (e.code() != Status.Code.NOT_FOUND || restarts == RESTARTS) {
          throw e;
        }
        // That revision's pages are gone, so the present one takes its place.
        first = page("");
      }
    }
  }

  private Page page(String token) {
    var request = GetArchiveRequest.newBuilder().setStudy(study).setPageToken(token).build();
    var reply = connection.call(s -> s.getArchive(request));
    return new Page(reply.getArchive(), reply.getNextPageToken());
  }

  private record Page(Archive archive, String next) {}

  /** Drains a stream and keeps its newest message, so that a slow consumer has no backlog. */
  private static final class Latest implements StreamObserver<WatchArchiveResponse> {
    private Page page;
    private Status end;

    @Override
    public synchronized void onNext(WatchArchiveResponse reply) {
      page = new Page(reply.getArchive(), reply.getNextPageToken());
      notifyAll();
    }

    @Override
    public synchronized void onError(Throwable fault) {
      end = Status.fromThrowable(fault);
      notifyAll();
    }

    @Override
    public synchronized void onCompleted() {
      end = Status.OK;
      notifyAll();
    }

    /** Null once the stream has ended. */
    synchronized Page take() {
      try {
        while (page == null && end == null) {
          wait();
        }
      } catch (InterruptedException e) {
        throw BeeoptException.interrupted(e);
      }
      Page taken = page;
      page = null;
      return taken;
    }
  }
}

package beeopt;

import beeopt.v1.ListStudiesRequest;
import beeopt.v1.StudyServiceGrpc;
import beeopt.v1.StudyServiceGrpc.StudyServiceBlockingStub;
import io.grpc.ManagedChannel;
import io.grpc.Status;
import io.grpc.Status.Code;
import io.grpc.StatusRuntimeException;
import java.lang.System.Logger.Level;
import java.security.cert.CertificateException;
import java.time.Duration;
import java.time.Instant;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;

/** A channel to a server, on which calls ride out outages. */
final class Connection {
  static final System.Logger LOG = System.getLogger("beeopt");
  private static final Duration GREETING = Duration.ofSeconds(5);

  final ManagedChannel channel;
  private final String address;
  private final Duration retry;
  private final StudyServiceBlockingStub studies;

  Connection(String address, ConnectOptions options) {
    this.address = address;
    retry = options.retry;
    channel = Channels.open(address, options);
    studies = StudyServiceGrpc.newBlockingStub(channel);
    try {
      greet();
    } catch (RuntimeException e) {
      channel.shutdownNow();
      throw e;
    }
  }

  /** Repeats {@code rpc} until it is answered, so it must send the same request each time. */
  <T> T call(Function<StudyServiceBlockingStub, T> rpc) {
    Outage outage = new Outage();
    while (true) {
      try {
        return rpc.apply(studies);
      } catch (StatusRuntimeException e) {
        outage.waitOrThrow(e.getStatus());
      }
    }
  }

  /** Repeats {@code rpc} only briefly, for a program that is trying to stop. */
  <T> T callBriefly(Duration patience, Function<StudyServiceBlockingStub, T> rpc) {
    var stub = studies.withDeadlineAfter(patience.toMillis(), TimeUnit.MILLISECONDS);
    return call(unhurried -> rpc.apply(stub));
  }

  static void sleep(long millis) {
    try {
      Thread.sleep(millis);
    } catch (InterruptedException e) {
      throw BeeoptException.interrupted(e);
    }
  }

  /** Uses a call that needs a token, which a health check does not. */
  private void greet() {
    var request = ListStudiesRequest.newBuilder().setPageSize(1).build();
    var stub = studies.withDeadlineAfter(GREETING.toMillis(), TimeUnit.MILLISECONDS);
    Throwable heard = null;
    while (true) {
      try {
        stub.listStudies(request);
        return;
      } catch (StatusRuntimeException e) {
        Status status = e.getStatus();
        if (untrusted(e)) {
          throw unavailable(
              "the certificate of %s is not trusted, or is for another host name; give the"
                  + " certificate of its issuer in BEEOPT_CA_FILE",
              e);
        }
        if (status.getCode() == Code.DEADLINE_EXCEEDED) {
          throw unavailable(
              "no beeopt server answered at %s; start one with `beeopt serve`, or check that this"
                  + " is its gRPC port, with tls:// if and only if it uses TLS",
              heard != null ? heard : e);
        }
        if (status.getCode() == Code.UNIMPLEMENTED || status.getCode() == Code.INTERNAL) {
          throw unavailable("what answers at %s is not a beeopt server's gRPC port", e);
        }
        throwUnlessPassing(status);
        heard = e;
        channel.resetConnectBackoff();
        sleep(200);
      }
    }
  }

  private static boolean untrusted(Throwable fault) {
    return fault != null && (fault instanceof CertificateException || untrusted(fault.getCause()));
  }

  private BeeoptException unavailable(String format, Throwable cause) {
    return new BeeoptException(Code.UNAVAILABLE, format.formatted(address), cause);
  }

  private void throwUnlessPassing(Status status) {
    if (channel.isShutdown()) {
      throw new BeeoptException(Code.CANCELLED, "the client of " + address + " is closed", null);
    }
    // A server that stops cancels the calls that it has not answered.
    boolean passing = status.getCode() == Code.UNAVAILABLE || status.getCode() == Code.CANCELLED;
    if (!passing || Thread.currentThread().isInterrupted()) {
      throw new BeeoptException(status.getCode(), status.getDescription(), status.getCause());
    }
  }

  /** The failures of one call in a row. */
  final class Outage {
    private Instant start;
    private long delayMillis = 50;

    /** Returns when the call should be made again. */
    void waitOrThrow(Status status) {
      throwUnlessPassing(status);
      String what = "the server at " + address + " is unavailable (" + status.getDescription() + ")";
      if (start == null) {
        start = Instant.now();
        LOG.log(Level.WARNING, what + "; trying again for up to " + retry.toSeconds() + " s");
      }
      if (Duration.between(start, Instant.now()).compareTo(retry) >= 0) {
        String remedy = "; once it is back, the study goes on where it was";
        throw new BeeoptException(Code.UNAVAILABLE, what + remedy, status.getCause());
      }
      // grpc-java has no setting for its reconnect backoff, which grows to two minutes.
      channel.resetConnectBackoff();
      sleep(ThreadLocalRandom.current().nextLong(delayMillis / 2, delayMillis));
      delayMillis = Math.min(2 * delayMillis, 1000);
    }
  }
}

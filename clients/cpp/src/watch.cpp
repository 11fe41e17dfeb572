// Following a study's archive through a stream.
#include "connection.hpp"
#include "remote_study.hpp"
#include "wire.hpp"

namespace beeopt {
namespace {

// One WatchArchive call. While it is open, a read is always under way.
class Stream {
 public:
  Stream(Connection& connection, const v1::WatchArchiveRequest& request, const Stop& stop)
      : stop_(stop),
        rpc_(connection.authorization()),
        reader_(connection.stub<Studies>().AsyncWatchArchive(&rpc_.context, request, &rpc_.queue,
                                                             this)),
        open_(rpc_.await(stop)) {
    if (open_) reader_->Read(&incoming_, this);
  }
  ~Stream() { rpc_.abandon(); }

  // Waits for a message, and then skips any backlog in gRPC's buffers. None at the stream's end.
  std::optional<v1::WatchArchiveResponse> latest() {
    std::optional<v1::WatchArchiveResponse> message;
    while (open_) {
      const std::optional<bool> read = message ? rpc_.poll(poll_seconds) : rpc_.await(stop_);
      if (!read) break;
      open_ = *read;
      if (open_) {
        message = std::exchange(incoming_, {});
        reader_->Read(&incoming_, this);
      }
    }
    return message;
  }

  grpc::Status finish() {
    grpc::Status status;
    reader_->Finish(&status, this);
    rpc_.await(stop_);
    return status;
  }

 private:
  const Stop& stop_;
  Rpc rpc_;
  const std::unique_ptr<grpc::ClientAsyncReader<v1::WatchArchiveResponse>> reader_;
  bool open_;
  v1::WatchArchiveResponse incoming_;
};

}  // namespace

void RemoteStudy::watch(const std::function<bool(const Archive&)>& show,
                        const ArchiveOptions& options, const Stop& stop) {
  v1::WatchArchiveRequest request;
  request.set_study(id);
  if (options.max_points) request.set_max_points(*options.max_points);
  wire::write(options.reference_point, *request.mutable_reference_point());
  for (Outage outage;;) {
    Stream stream(*connection_, request, stop);
    while (const auto first = stream.latest()) {
      outage = {};
      throw_if(stop);
      if (!show(gather(first->archive(), first->next_page_token(), stop))) return;
    }
    const grpc::Status status = stream.finish();
    if (status.ok()) return;
    connection_->wait_or_throw(status, outage, stop);
  }
}

}  // namespace beeopt

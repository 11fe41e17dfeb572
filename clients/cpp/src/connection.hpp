// A channel to a server, on which calls ride out outages.
#pragma once

#include "beeopt.hpp"
#include "beeopt/v1/benchmark_service.grpc.pb.h"
#include "beeopt/v1/study_service.grpc.pb.h"
#include "stop.hpp"

namespace beeopt {

using Studies = v1::StudyService::Stub;
using Benchmarks = v1::BenchmarkService::Stub;

// One try of a call. It uses gRPC's asynchronous interface, so that it can be stopped.
class Rpc {
 public:
  explicit Rpc(const std::string& authorization);
  ~Rpc() { abandon(); }

  // Waits for the operation under way, and says whether it succeeded. `stop` cancels the call.
  bool await(const Stop& stop);
  // The same, but with no answer if it takes longer than `seconds`.
  std::optional<bool> poll(double seconds);
  // After this, gRPC touches none of the call's buffers.
  void abandon();

  grpc::CompletionQueue queue;
  grpc::ClientContext context;

 private:
  bool abandoned_ = false;
};

// A run of failed tries.
struct Outage {
  std::optional<double> start;
  double delay = 0.05;
};

class Connection {
 public:
  template <class Stub, class Request, class Reply>
  using Method = std::unique_ptr<grpc::ClientAsyncResponseReader<Reply>> (Stub::*)(
      grpc::ClientContext*, const Request&, grpc::CompletionQueue*);

  // Returns once a beeopt server has answered and accepted the token.
  Connection(const std::string& address, const ConnectOptions& options);

  template <class Stub, class Request, class Reply>
  Reply call(Method<Stub, Request, Reply> method, const Request& request,
             const Stop& stop = never) {
    for (Outage outage;;) {
      Reply reply;
      const grpc::Status status = try_once(method, request, reply, stop);
      if (status.ok()) return reply;
      wait_or_throw(status, outage, stop);
    }
  }

  // Returns when the call that ended in `fault` should be made again.
  void wait_or_throw(const grpc::Status& fault, Outage& outage, const Stop& stop);

  template <class Stub>
  Stub& stub() {
    return std::get<Stub>(stubs_);
  }
  const std::string& authorization() const { return authorization_; }

 private:
  template <class Stub, class Request, class Reply>
  grpc::Status try_once(Method<Stub, Request, Reply> method, const Request& request, Reply& reply,
                        const Stop& stop) {
    grpc::Status status;
    Rpc rpc(authorization_);
    const auto reader = (stub<Stub>().*method)(&rpc.context, request, &rpc.queue);
    reader->Finish(&reply, &status, &rpc);
    rpc.await(stop);
    return status;
  }

  void greet();
  void reconnect_for(double seconds, const Stop& stop);

  const std::string address_, authorization_;
  const double retry_seconds_;
  const std::shared_ptr<grpc::Channel> channel_;
  std::tuple<Studies, Benchmarks> stubs_;
};

void throw_if(const Stop& stop);

}  // namespace beeopt

// From an address and options to a gRPC channel and the header of its calls.
#pragma once

#include <grpcpp/channel.h>

#include "beeopt.hpp"

namespace beeopt {

std::shared_ptr<grpc::Channel> open_channel(const std::string& address, const std::string& ca_file);
// Empty if there is no token.
std::string authorization_for(const std::optional<std::string>& token);

}  // namespace beeopt

#include "channel.hpp"

#include <arpa/inet.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>
#include <strings.h>

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <regex>
#include <sstream>

namespace beeopt {
namespace {

std::string environment(const char* name) {
  const char* value = std::getenv(name);
  return value ? value : "";
}

bool is_loopback(const std::string& host) {
  if (in_addr v4; inet_pton(AF_INET, host.c_str(), &v4) == 1) {
    return ntohl(v4.s_addr) >> 24 == 127 || v4.s_addr == 0;
  }
  if (in6_addr v6; inet_pton(AF_INET6, host.substr(1, host.size() - 2).c_str(), &v6) == 1) {
    return IN6_IS_ADDR_LOOPBACK(&v6) || IN6_IS_ADDR_UNSPECIFIED(&v6);
  }
  return strcasecmp(host.c_str(), "localhost") == 0;
}

// Empty, which means the system's roots, for no path.
std::string read_roots(const std::string& path) {
  if (path.empty()) return "";
  std::ifstream file(path, std::ios::binary);
  if (!file) throw Error(Code::invalid_argument, "cannot read the CA file " + path);
  std::ostringstream text;
  text << file.rdbuf();
  const auto start = text.str().find("-----BEGIN CERTIFICATE-----");
  if (start == std::string::npos) {
    throw Error(Code::invalid_argument,
                "the CA file " + path + " holds no certificate in PEM form");
  }
  return text.str().substr(start);
}

}  // namespace

std::shared_ptr<grpc::Channel> open_channel(const std::string& address,
                                            const std::string& ca_file) {
  static const std::regex form(R"((tls://)?(\[[\w:.]{1,45}\]|[\w.-]{1,253}):(\d{1,5}))");
  std::smatch parts;
  const int port = std::regex_match(address, parts, form) ? std::stoi(parts[3]) : 0;
  if (port < 1 || port > 65535) {
    throw Error(Code::invalid_argument,
                "the address '" + address +
                    "' should be host:port, such as 127.0.0.1:50051, or tls://host:port");
  }
  auto credentials = grpc::InsecureChannelCredentials();
  if (parts[1].matched) {
    grpc::SslCredentialsOptions tls;
    tls.pem_root_certs = read_roots(ca_file.empty() ? environment("BEEOPT_CA_FILE") : ca_file);
    credentials = grpc::SslCredentials(tls);
  } else if (!ca_file.empty()) {
    throw Error(Code::invalid_argument,
                "a CA file is for TLS; write the address as tls://" + address);
  }
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, 20'000);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);  // an ask may be silent for long
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 1000);
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, !is_loopback(parts[2]));
  arguments.SetInt(GRPC_ARG_SERVICE_CONFIG_DISABLE_RESOLUTION, 1);
  return grpc::CreateCustomChannel("dns:///" + parts.str(2) + ":" + parts.str(3), credentials,
                                   arguments);
}

std::string authorization_for(const std::optional<std::string>& token) {
  std::string text = token.value_or(environment("BEEOPT_TOKEN"));
  text.erase(0, text.find_first_not_of(" \t\r\n"));
  text.erase(text.find_last_not_of(" \t\r\n") + 1);
  if (std::any_of(text.begin(), text.end(), [](char c) { return c < '!' || c > '~'; })) {
    throw Error(Code::invalid_argument, "the token should be printable ASCII with no spaces");
  }
  return text.empty() ? "" : "Bearer " + text;
}

}  // namespace beeopt

// Requests and replies as etcd's v3 JSON gateway writes them.
#pragma once

#include <string>

#include "core/proto/etcd.pb.h"

namespace bbox::net {

struct GatewayCall {
  std::string_view path;
  std::string body;
};

GatewayCall gateway_call(const pb::EtcdRequest& request);

// From a whole answer, or from one line of a watch. It has no id. Whatever is not a success
// becomes its error.
pb::EtcdReply gateway_reply(std::string_view text);

}  // namespace bbox::net

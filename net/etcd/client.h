// Carries requests to an etcd cluster, through the JSON gateway of one member at a time.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "net/event_loop.h"
#include "net/tls_files.h"

namespace bbox::net {

struct EtcdEndpoint {
  Address address;
  bool tls = false;

  // "http://host:port" or "https://host:port".
  static Result<EtcdEndpoint> parse(std::string_view url);
  std::string url() const;
};

struct EtcdSettings {
  std::vector<EtcdEndpoint> endpoints;
  ClientTlsFiles tls{};
};

class EtcdClient {
 public:
  // A member that is silent for this long is left for the next, as is one that fails.
  static constexpr Duration kTimeout = 2s;
  static constexpr size_t kMaxConnections = 8;
  static constexpr size_t kMaxAnswerSize = 64 << 20;

  // Is handed each EtcdReply, from the event loop. A compaction gets none.
  using Handler = std::function<void(Bytes reply)>;

  // Reads the files of the settings, and calls nobody yet.
  static Result<std::unique_ptr<EtcdClient>> open(EventLoop& loop, const EtcdSettings& settings,
                                                  Handler handler);
  virtual ~EtcdClient() = default;

  // Takes an EtcdRequest. It is never sent twice, and is dropped if too many are on their way.
  virtual void send(ByteView request) = 0;
};

}  // namespace bbox::net

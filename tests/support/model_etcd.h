// etcd as its documentation promises, in memory: atomic transactions, revisions, watches from any
// revision that is not compacted, and the default limits on a request.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "core/bytes.h"
#include "core/proto/etcd.pb.h"

namespace bbox::test {

class ModelEtcd {
 public:
  using Replies = std::vector<std::pair<std::string, pb::EtcdReply>>;

  // Replies are by client, and may include what others watch.
  Replies handle(const std::string& client, const pb::EtcdRequest& request);
  // Loses everything, as if a new cluster had taken its place.
  void wipe() { *this = ModelEtcd(); }

  const std::map<Bytes, pb::EtcdPair>& keys() const { return keys_; }
  // Of all revisions that are not compacted.
  size_t stored_bytes() const;
  uint64_t compacted() const { return compacted_; }

 private:
  struct Watcher {
    uint64_t id;
    pb::EtcdRequest::Range range;
  };

  Replies transact(const std::string& client, const pb::EtcdRequest& request);
  void notify(const std::string& client, uint64_t from, Replies& replies) const;

  std::map<Bytes, pb::EtcdPair> keys_;
  std::multimap<uint64_t, pb::EtcdPair> history_;
  std::map<std::string, Watcher> watchers_;
  uint64_t revision_ = 1;
  uint64_t compacted_ = 0;
};

}  // namespace bbox::test

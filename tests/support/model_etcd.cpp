#include "tests/support/model_etcd.h"

#include <stdexcept>

namespace bbox::test {
namespace {

bool within(const Bytes& key, const pb::EtcdRequest::Range& range) {
  return key == range.key() || (key > range.key() && key < range.end());
}

}  // namespace

ModelEtcd::Replies ModelEtcd::handle(const std::string& client, const pb::EtcdRequest& request) {
  if (request.has_transaction()) return transact(client, request);
  if (!request.has_watch()) {
    if (request.compact_to() <= revision_) compacted_ = std::max(compacted_, request.compact_to());
    history_.erase(history_.begin(), history_.lower_bound(compacted_));
    return {};
  }
  Replies replies;
  watchers_.erase(client);
  if (request.watch().has_range() && request.watch().revision() < compacted_) {
    pb::EtcdReply& reply = replies.emplace_back(client, pb::EtcdReply()).second;
    reply.set_id(request.id());
    reply.set_error("the watch is behind a compaction");
  } else if (request.watch().has_range()) {
    watchers_[client] = {request.id(), request.watch().range()};
    notify(client, request.watch().revision(), replies);
  }
  return replies;
}

ModelEtcd::Replies ModelEtcd::transact(const std::string& client, const pb::EtcdRequest& request) {
  const pb::EtcdRequest::Transaction& transaction = request.transaction();
  if (request.ByteSizeLong() > (3 << 19) ||
      transaction.puts_size() + transaction.reads_size() >= 128)
    throw std::runtime_error(client + " sends more than etcd takes in a request");

  Replies replies;
  const auto guarded = keys_.find(transaction.guard().key());
  if (transaction.has_guard() &&
      (guarded == keys_.end() ? Bytes() : guarded->second.value()) == transaction.guard().value()) {
    ++revision_;
    std::erase_if(keys_,
                  [&](const auto& entry) { return within(entry.first, transaction.erase()); });
    for (pb::EtcdPair put : transaction.puts()) {
      if (within(put.key(), transaction.erase()))
        throw std::runtime_error(client + " changes a key twice in a transaction");
      put.set_revision(revision_);
      keys_[put.key()] = history_.emplace(revision_, put)->second;
    }
    for (const auto& [name, watcher] : watchers_) notify(name, revision_, replies);
  }

  pb::EtcdReply& reply = replies.emplace_back(client, pb::EtcdReply()).second;
  reply.set_id(request.id());
  reply.set_revision(revision_);
  for (const pb::EtcdRequest::Range& range : transaction.reads()) {
    uint32_t room = range.limit() == 0 ? UINT32_MAX : range.limit();
    for (auto at = keys_.lower_bound(range.key());
         at != keys_.end() && within(at->first, range) && room-- > 0; ++at)
      *reply.add_pairs() = at->second;
  }
  return replies;
}

void ModelEtcd::notify(const std::string& client, uint64_t from, Replies& replies) const {
  const Watcher& watcher = watchers_.at(client);
  pb::EtcdReply reply;
  reply.set_id(watcher.id);
  for (auto at = history_.lower_bound(from); at != history_.end(); ++at) {
    if (within(at->second.key(), watcher.range)) *reply.add_pairs() = at->second;
  }
  if (!reply.pairs().empty()) replies.emplace_back(client, std::move(reply));
}

size_t ModelEtcd::stored_bytes() const {
  size_t bytes = 0;
  for (const auto& [revision, pair] : history_) bytes += pair.value().size();
  for (const auto& [key, pair] : keys_)
    bytes += pair.revision() < compacted_ ? pair.value().size() : 0;
  return bytes;
}

}  // namespace bbox::test

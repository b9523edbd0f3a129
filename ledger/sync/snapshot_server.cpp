#include "ledger/sync/snapshot_server.h"

#include "ledger/snapshots/snapshot.h"
#include "ledger/store/keys.h"

namespace bbox::ledger {

void SnapshotServer::answer(NodeId to, const pb::Message::FetchSnapshot& request, Instant now,
                            Outbox& outbox) {
  constexpr double kBytesPerSecond = 16 << 20;
  TokenBucket& budget = budgets_.try_emplace(to, kBytesPerSecond, kBytesPerSecond).first->second;
  if (!budget.open(now)) return;
  const auto message = answer_to(request);
  budget.spend(static_cast<double>(std::max(message ? message->ByteSizeLong() : 0, kPartBytes)),
               now);
  if (message) outbox.send(to, *message);
}

Result<pb::Message> SnapshotServer::answer_to(const pb::Message::FetchSnapshot& request) const {
  const Height height{request.height()};
  const auto held = BBOX_TRY(store_.get_message<pb::HeldSnapshot>(keys::held_snapshot(height)));
  const auto proof = BBOX_TRY(store_.get_message<pb::SnapshotProof>(keys::proof(height)));
  if (!held || !proof) return fail("there is no such snapshot");
  pb::Message message;
  if (!request.has_from()) {
    *message.mutable_snapshot_offer()->mutable_proof() = *proof;
    message.mutable_snapshot_offer()->set_header(held->header());
    return message;
  }
  pb::Message::SnapshotPart& part = *message.mutable_snapshot_part();
  part.set_height(height.value);
  part.set_from(request.from());
  size_t bytes = 0;
  BBOX_TRY(scan_snapshot(
      store_, height, request.from(), [&](ByteView key, ByteView value) -> Result<bool> {
        if (bytes >= kPartBytes) {
          part.set_next(Bytes(key));
          return false;
        }
        pb::Message::SnapshotPart::Record& record = *part.add_records();
        record.set_key(Bytes(key));
        record.set_value(Bytes(value));
        if (const std::optional<Height> kept = kept_block_in(key); kept && request.with_blocks()) {
          const SharedBytes block = BBOX_TRY(chain_.bytes_at(*kept));
          record.set_block(*block);
        }
        bytes += key.size() + value.size() + record.block().size();
        return true;
      }));
  return message;
}

}  // namespace bbox::ledger

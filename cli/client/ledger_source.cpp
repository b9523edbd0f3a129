#include "cli/client/ledger_source.h"

#include "cli/output.h"
#include "ledger/store/archive.h"
#include "ledger/store/keys.h"
#include "ledger/store/rocks_store.h"
#include "ledger/store/segment_archive.h"
#include "ledger/sync/head_exchange.h"

namespace bbox::cli {
namespace {

class RemoteBlocks final : public ledger::BlockReader {
 public:
  RemoteBlocks(Session& session, const msp::Node& peer, Height head)
      : session_(session), peer_(peer), head_(head) {}

  Height head() const override { return head_; }

  Result<SharedBytes> read(Height height) override {
    if (std::exchange(next_, height.next()) != height || rest_.empty()) {
      page_ = BBOX_TRY(session_.fetch(peer_, fmt::format("/v1/records?from={}", height)));
      rest_ = page_;
    }
    const std::optional<ByteView> block = ledger::take_record(rest_);
    if (!block) return fail("block {}: {} does not send it", height, peer_.name);
    return share(Bytes(*block));
  }

 private:
  Session& session_;
  const msp::Node& peer_;
  Height head_;
  Height next_;
  Bytes page_;
  ByteView rest_;
};

}  // namespace

Result<LedgerOnDisk> LedgerOnDisk::open(const Path& path) {
  LedgerOnDisk ledger;
  std::error_code ignored;
  if (std::filesystem::is_regular_file(path, ignored)) {
    ledger.blocks = BBOX_TRY(ledger::open_archive(path));
  } else if (ledger::is_segment_archive(path)) {
    ledger.blocks = BBOX_TRY(ledger::open_segment_archive(path));
  } else {
    ledger.store = BBOX_TRY(ledger::open_store_read_only(path));
    ledger.blocks = BBOX_TRY(ledger::blocks_in(*ledger.store));
  }
  return ledger;
}

Result<void> LedgerOnDisk::check_whole() const {
  if (!store || !store->is_cut_short()) return {};
  return fail(
      "the data folder has lost the end of its log, and may have had blocks above {}; start its "
      "node, which fetches them again",
      blocks->head());
}

Result<void> LedgerOnDisk::check_no_fork() const {
  if (!store) return {};
  const auto rival = BBOX_TRY(ledger::ShownBlock::load(*store, ledger::keys::fork()));
  if (!rival) return {};
  return fail("{}", describe_fork(*rival, BBOX_TRY(blocks->hash_at(rival->height))));
}

Result<std::unique_ptr<ledger::BlockReader>> blocks_at(Session& session, const msp::Node& peer) {
  const Height head{number_at(BBOX_TRY(session.status(peer)), "height")};
  return std::unique_ptr<ledger::BlockReader>(std::make_unique<RemoteBlocks>(session, peer, head));
}

ledger::Progress progress_notes(std::string_view verb) {
  static constexpr Duration kInterval = 2s;
  return [verb, next = Now::read().instant + kInterval](Height done, Height total) mutable {
    if (Now::read().instant < next) return;
    note("{} block {} of {}", verb, done, total);
    next = Now::read().instant + kInterval;
  };
}

}  // namespace bbox::cli

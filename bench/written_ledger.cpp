#include "bench/written_ledger.h"

#include <future>

#include "ledger/store/rocks_store.h"
#include "ledger/sync/ledger_writer.h"

namespace bbox::bench {
namespace {

constexpr size_t kReadingsPerBlock = 1'000;

msp::Config config_on(const test::PortRange& ports) {
  msp::Config config = test::config_for({});
  for (msp::Node& node : config.nodes) node.address = ports[static_cast<int>(node.id.value)];
  return config;
}

}  // namespace

WrittenLedger::WrittenLedger(Traffic traffic, Bytes description)
    : network_(config_on(ports_)),
      traffic_(std::move(traffic)),
      description_(std::move(description)) {
  folder_.write("genesis.block", *network_.genesis().bytes);
  test::must(test::key_for("group1-peer1").save(folder_ / "peer.key"));
  folder_.write("node.yaml",
                fmt::format("role: peer\ngenesis: genesis.block\nidentity: peer.key\ndata: data\n"
                            "listen_address: {}\nhttp_address: {}\nudp: {}\n",
                            network_.config().node("group1-peer1")->address.text(), http().text(),
                            ports_[10].text()));
}

Bytes WrittenLedger::enrolment() {
  pb::Payload all;
  for (size_t number = 0; number < traffic_.sensors(); ++number)
    all.MergeFrom(
        test::enrolment_payload(std::to_string(number), traffic_.device(number), "group1"));
  all.mutable_sensors()->set_description(description_);
  return network_.approved(std::move(all), {"group1"});
}

// They are heard at 100,000 a second.
Bytes WrittenLedger::next_transaction() {
  const Bytes bytes = traffic_.sign(kReadingsPerBlock);
  std::vector<std::pair<Frame, Timestamp>> heard;
  for (ByteView rest = bytes; !rest.empty(); rest.remove_prefix(traffic_.frame_size())) {
    heard.emplace_back(Frame(rest.substr(0, traffic_.frame_size())),
                       network_.genesis().tip.time + Milliseconds(written_++ / 100));
  }
  std::ranges::stable_sort(heard, {}, [](const auto& it) { return it.first.sensor(); });
  ledger::ReadingBatch batch{network_.id("group1-peer1"), {}, {}};
  pb::Statement statement;
  for (const auto& [frame, received] : heard) {
    ledger::set_bit(*statement.mutable_heard(), batch.readings.size());
    batch.add(frame, received);
  }
  pb::Payload payload;
  payload.set_version(network_.config().rules);
  *payload.mutable_readings() = batch.pack();
  ledger::TransactionDraft draft = network_.draft(std::move(payload));
  for (const msp::Node* peer : network_.config().peers_of("group1")) {
    statement.set_peer(peer->id.value);
    draft.add(ledger::endorse(network_.identity(peer->name), draft.id(), statement));
  }
  return draft.bytes();
}

void WrittenLedger::grow_to(size_t readings) {
  using test::must;
  const auto store = must(ledger::open_store(data()));
  const auto writer = must(ledger::LedgerWriter::open(*store, network_.genesis(), msp::Role::peer,
                                                      ledger::StorageSettings()));
  const auto next_blocks = [&](ledger::Tip tip) {
    std::vector<ledger::Extension> blocks;
    while (blocks.size() < 500 && written_ < readings) {
      const Bytes transaction = tip.height == Height() ? enrolment() : next_transaction();
      tip = blocks.emplace_back(must(tip.extend(share(network_.block(tip, {transaction}))))).tip;
    }
    return blocks;
  };
  for (auto blocks = next_blocks(writer->tip()); !blocks.empty();) {
    auto next = std::async(std::launch::async, next_blocks, blocks.back().tip);
    for (const ledger::Extension& block : blocks) must(writer->append(block));
    blocks = next.get();
  }
  must(writer->pack_all(nullptr));
}

}  // namespace bbox::bench

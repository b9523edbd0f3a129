// One peer's ledger, fed with blocks that the test makes.
#pragma once

#include "ledger/ledger.h"
#include "tests/support/fixtures.h"
#include "tests/support/sim_cluster.h"

namespace bbox::test {

class LedgerTest : public ::testing::Test {
 protected:
  explicit LedgerTest(uint32_t rules = msp::kNewestRules)
      : network(Shape{.groups = 2, .rules = rules}) {}

  // What became of each transaction: its reason, or the reasons of the readings that it lost.
  std::vector<std::string> commit(const std::vector<Bytes>& transactions,
                                  ledger::BlockType type = ledger::BlockType::data) {
    const auto extension =
        must(ledger.tip().extend(share(network.block(ledger.tip(), transactions, type))));
    const pb::BlockOutcome outcomes = must(ledger.commit(extension));
    std::vector<std::string> reasons;
    for (const pb::TransactionOutcome& outcome : outcomes.transactions()) {
      std::string text;
      for (const auto& refused : outcome.refused_readings()) {
        text += fmt::format("{}{}:{}", text.empty() ? "" : " ", refused.position(),
                            ledger::name_of(refused.reason()));
      }
      reasons.push_back(text.empty() ? ledger::name_of(outcome.reason()) : text);
    }
    return reasons;
  }

  std::string commit_one(const Bytes& transaction) { return commit({transaction}).front(); }
  std::string commit_config(const Bytes& transaction) {
    return commit({transaction}, ledger::BlockType::config).front();
  }

  sim::Device enroll(const std::string& name, uint8_t flags = 0, uint32_t length = 1'000,
                     const std::string& group = "group1") {
    sim::Device device = device_for(group + name, length, flags);
    EXPECT_EQ(commit_one(network.enrolment(name, device, group)), "valid");
    return device;
  }

  // Payloads count up from "1".
  static std::vector<Bytes> sign(sim::Device& device, int count) {
    std::vector<Bytes> frames;
    frames.reserve(static_cast<size_t>(count));
    for (int i = 1; i <= count; ++i) frames.push_back(device.sign(std::to_string(i)));
    return frames;
  }

  void reopen() { ledger = must(ledger::Ledger::open(store, network.genesis())); }

  TestNetwork network;
  MemoryStore store;
  ledger::Ledger ledger = must(ledger::Ledger::open(store, network.genesis()));
};

}  // namespace bbox::test

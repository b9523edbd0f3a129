#include "ledger/store/version_record.h"

#include "core/random.h"
#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

// Each field is left out half of the time.
ledger::Version any_version(Random& random) {
  const auto number = [&] { return random.chance(0.5) ? 0 : random.next() >> random.below(64); };
  ledger::Version version;
  version.set_index(number());
  version.set_payload(random.bytes(number() % 1'025));
  version.set_seal(random.bytes(number() % 2 * sensor::kSealSize));
  version.set_received_ms(static_cast<int64_t>(number()));
  version.set_height(number());
  version.set_transaction(number());
  version.set_proposer(number());
  version.set_witnesses(number());
  version.set_late(random.chance(0.5));
  version.set_commit_delay_ms(static_cast<int64_t>(number()));
  version.set_proof(static_cast<ledger::Version::Proof>(random.below(4)));
  version.set_minority(random.chance(0.5));
  version.set_behind_window(random.chance(0.5));
  version.set_overtaken(random.chance(0.5));
  for (uint64_t left = number() % 5; left > 0; --left) version.add_testimony(number());
  version.set_amends(number());
  return version;
}

TEST(VersionRecord, IsWrittenAndReadAsTheLibraryDoesIt) {
  Random random(1);
  ledger::VersionWriter writer;
  ledger::VersionView view;
  for (int round = 0; round < 2'000; ++round) {
    ledger::Version version = any_version(random);
    const Bytes record = version.SerializeAsString();
    ledger::Version model = version;
    model.set_index(7);
    model.set_payload("another");
    model.set_commit_delay_ms(-3);
    writer.take_after(model);
    ASSERT_EQ(writer.write({version.index(),
                            {version.payload(), version.seal()},
                            from_unix_ms(version.received_ms())},
                           Milliseconds(version.commit_delay_ms())),
              record);

    ASSERT_TRUE(view.read(record));
    EXPECT_EQ(view.is_amendment, version.amends() != 0);
    ledger::Version back = must(decode<ledger::Version>(view.kind));
    back.set_index(view.index);
    back.set_payload(Bytes(view.content.payload));
    back.set_seal(Bytes(view.content.seal));
    back.set_received_ms(view.received_ms);
    back.set_height(view.height);
    back.set_transaction(view.transaction);
    version.clear_proposer();
    version.clear_commit_delay_ms();
    ASSERT_EQ(back.SerializeAsString(), version.SerializeAsString());
  }
}

}  // namespace
}  // namespace bbox::test

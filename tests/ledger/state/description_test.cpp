#include "core/fields/description.h"

#include "ledger/audit/audit.h"
#include "tests/support/test_ledger.h"

namespace bbox::test {
namespace {

Bytes description_with(const std::string& column) {
  fields::Description description;
  description.add_columns(column);
  return description.SerializeAsString();
}

class Descriptions : public LedgerTest {
 protected:
  explicit Descriptions(uint32_t rules = msp::kNewestRules) : LedgerTest(rules) {}

  const ledger::Sensor& sensor(const std::string& name) const {
    return *must(ledger.registry().resolve(name));
  }
  ByteView description_of(const std::string& name) const {
    return ledger.registry().description_of(sensor(name));
  }

  pb::Payload describing(const std::vector<std::string>& names, const Bytes& description) const {
    pb::Payload payload;
    payload.mutable_sensors()->set_group("group1");
    payload.mutable_sensors()->set_description(description);
    for (const std::string& name : names)
      payload.mutable_sensors()->mutable_described()->append(sensor(name).id().view());
    return payload;
  }
  std::string change(const pb::Payload& payload, const std::vector<std::string>& by = {"group1"}) {
    return commit_one(network.approved(payload, by));
  }
};

TEST_F(Descriptions, StayWithASensorThroughRenewalTransferAndRestart) {
  pb::Payload enrolment = enrolment_payload("boiler", device_for("boiler"), "group1");
  enrolment.mutable_sensors()->set_description(description_with("a"));
  ASSERT_EQ(change(enrolment), "valid");
  enroll("pump");
  enroll("fan");
  EXPECT_EQ(description_of("boiler"), description_with("a"));

  const pb::Payload made_before_renewal = describing({"boiler", "pump"}, description_with("b"));
  ASSERT_EQ(change(renewal_of(sensor("boiler"), device_for("again"))), "valid");
  EXPECT_EQ(description_of("boiler"), description_with("a"));
  ASSERT_EQ(change(made_before_renewal), "valid");
  ASSERT_EQ(change(transfer_of(sensor("boiler"), "group2"), {"group1", "group2"}), "valid");
  must(ledger.checkpoint());
  reopen();
  EXPECT_EQ(description_of("boiler"), description_with("b"));
  EXPECT_EQ(description_of("pump"), description_with("b"));
  EXPECT_EQ(description_of("fan"), "");
  MemoryStore scratch;
  EXPECT_EQ(error_of(ledger::audit(store, scratch, network.genesis())), "no error");

  ASSERT_EQ(change(describing({"pump"}, "")), "valid");
  EXPECT_EQ(description_of("pump"), "");
  EXPECT_EQ(description_of("boiler"), description_with("b"));
}

TEST_F(Descriptions, AreTheGroupAdminsAloneAndTakeEffectWholeOrNotAtAll) {
  enroll("boiler");
  enroll("theirs", 0, 1'000, "group2");
  const Bytes good = description_with("a");
  EXPECT_EQ(change(describing({"boiler", "theirs"}, good)), "wrong_group");
  EXPECT_EQ(change(describing({"boiler"}, good), {"group2"}), "unauthorised");
  EXPECT_EQ(change(describing({"boiler"}, good), {"group1-peer1"}), "unauthorised");
  for (const Bytes& bad : {Bytes("\xff"), description_with("a\n"), good + good, Bytes("\x08\x63")})
    EXPECT_EQ(change(describing({"boiler"}, bad)), "malformed");
  pb::Payload revocation = revocation_of(sensor("boiler"));
  revocation.mutable_sensors()->set_description(good);
  EXPECT_EQ(change(revocation), "malformed");
  EXPECT_EQ(description_of("boiler"), "");
}

class DescriptionsUnderTheFirstRules : public Descriptions {
 protected:
  DescriptionsUnderTheFirstRules() : Descriptions(msp::kFirstRules) {}
};

TEST_F(DescriptionsUnderTheFirstRules, AreRefused) {
  enroll("boiler");
  EXPECT_EQ(change(describing({"boiler"}, description_with("a"))), "malformed");
  EXPECT_EQ(description_of("boiler"), "");
}

}  // namespace
}  // namespace bbox::test

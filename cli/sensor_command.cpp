#include "cli/access.h"
#include "cli/commands.h"
#include "cli/enrolment.h"
#include "cli/output.h"
#include "core/frame.h"
#include "ledger/registry.h"

namespace bbox::cli {
namespace {

struct Arguments {
  Access access;
  std::string name;
  std::string group;
  ChainKey public_key;
  uint64_t length = 0;
  bool sealed = false;
};

Result<ChainKey> parse_public_key(const std::string& hex) {
  const auto key = ChainKey::parse(hex);
  if (!key) return fail("expected {} hex digits, found \"{}\"", 2 * ChainKey::kSize, hex);
  return *key;
}

Result<void> enroll(const Arguments& arguments) {
  const pb::Enrolment enrolment =
      enrolment_of(arguments.name, arguments.public_key, static_cast<uint32_t>(arguments.length),
                   arguments.sealed ? sensor::kSealed : 0);
  if (const auto valid = ledger::check_enrolment(enrolment); !valid)
    return Error{Error::usage, valid.error().message};
  Session session = BBOX_TRY(arguments.access.as_admin_of(arguments.group));
  const Height height = BBOX_TRY(
      enrol(session, arguments.group, {&enrolment, 1}, arguments.access.awaited(arguments.group)));
  say("enrolled {}/{} with id {} in block {}", arguments.group, arguments.name,
      sensor_id_of(arguments.public_key).hex(), height);
  return {};
}

}  // namespace

void declare_sensor(const Command& bbox) {
  const auto arguments = std::make_shared<Arguments>();
  const Command command = bbox.group("sensor", "Manage a group's sensors")
                              .command("enroll", "Enrol a device that already has a chain",
                                       "bbox sensor enroll boiler --group group1 --public-key "
                                       "1c21...f8e9 --length 1048576 --cluster plant",
                                       [arguments] { return enroll(*arguments); });
  command.text("NAME", "", arguments->name, "Unique in its group").required();
  command.text("--group", "GROUP", arguments->group, "The group whose peers hear it").required();
  command
      .parsed("--public-key", "HEX", arguments->public_key, parse_public_key, "The chain's key 0")
      .required();
  command.integer("--length", arguments->length, 1, UINT32_MAX, "Keys in the chain").required();
  command.flag("--sealed", arguments->sealed, "Its frames carry seals");
  arguments->access.declare(command);
}

}  // namespace bbox::cli

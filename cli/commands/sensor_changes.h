// A group admin's changes to its sensors.
#pragma once

#include "cli/change.h"
#include "cli/commands/description_options.h"

namespace bbox::cli {

struct SensorArguments {
  Destination destination;
  std::string name;
  std::string group;
  std::optional<ChainKey> public_key;
  std::optional<pb::Enrolment> label;
  uint64_t length = 0;
  uint32_t first_index = 1;
  bool sealed = false;
  bool no_seal = false;
  bool encrypted = false;
  bool no_enroll = false;
  bool keyed = false;
  bool unkeyed = false;
  bool close = false;
  Path tag_key;
  Path file;
  std::string encoding;
  Path folder;
  DescriptionOptions description;

  const Access& access() const { return destination.access; }
};

Result<void> enroll(const SensorArguments& arguments);
Result<void> provision(const SensorArguments& arguments);
Result<void> renew(const SensorArguments& arguments);
Result<void> revoke_sensor(const SensorArguments& arguments);
Result<void> transfer(const SensorArguments& arguments);
Result<void> accept_transfer(const SensorArguments& arguments);

}  // namespace bbox::cli

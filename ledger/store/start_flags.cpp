#include "ledger/store/start_flags.h"

#include <array>

#include "ledger/store/keys.h"

namespace bbox::ledger {
namespace {

std::array<std::pair<Key, bool StartFlags::*>, 4> flag_keys() {
  return {{{keys::may_found(), &StartFlags::may_found},
           {keys::lost_writes(), &StartFlags::lost_writes},
           {keys::left_branch(), &StartFlags::left_branch},
           {keys::resumed(), &StartFlags::resumed}}};
}

}  // namespace

Result<StartFlags> StartFlags::load(const Store& store) {
  StartFlags flags;
  for (const auto& [key, flag] : flag_keys()) flags.*flag = BBOX_TRY(store.get(key)).has_value();
  return flags;
}

void StartFlags::raise(Batch& batch) const {
  for (const auto& [key, flag] : flag_keys()) {
    if (this->*flag) batch.put(key, "");
  }
}

void StartFlags::clear(Batch& batch) {
  for (const auto& [key, flag] : flag_keys()) batch.erase(key);
}

}  // namespace bbox::ledger

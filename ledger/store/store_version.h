// A data folder's version, which rises when it first holds what older software would take for
// damage. keys.h has the versions.
#pragma once

#include "core/proto/store.pb.h"
#include "ledger/store/keys.h"

namespace bbox::ledger {

// From this size on a value may go to a bulk file, in a folder of the newest version.
constexpr size_t kLargeValue = 32 << 10;

inline bool is_newest_version(ByteView label) {
  return decode<pb::StoreLabel>(label).value_or(pb::StoreLabel()).version() == keys::kStoreVersion;
}

inline Result<bool> has_newest_version(const Store& store) {
  return is_newest_version(BBOX_TRY(store.get(keys::label())).value_or(""));
}

inline Result<void> raise_store_version(const Store& store, Batch& batch) {
  auto label =
      BBOX_TRY(store.get_message<pb::StoreLabel>(keys::label())).value_or(pb::StoreLabel());
  if (label.version() == keys::kStoreVersion) return {};
  label.set_version(keys::kStoreVersion);
  batch.put(keys::label(), label.SerializeAsString());
  return {};
}

}  // namespace bbox::ledger

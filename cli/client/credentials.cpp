#include "cli/client/credentials.h"

#include <algorithm>

#include "core/hint.h"

namespace bbox::cli {

void Credentials::add(const msp::KeyFile& file) {
  if (const auto key = file.load()) keys.push_back(*key);
  if (const auto key = file.successor()) keys.push_back(*key);
}

const PrivateKey* Credentials::find(const PublicKey& key) const {
  const auto found = std::ranges::find(keys, key, &PrivateKey::public_key);
  return found == keys.end() ? nullptr : &*found;
}

Result<SecretKey> Credentials::group_key_of(const msp::Group& group) const {
  if (!group.reader_key)
    return fail("{} has no group key; its admin makes one with {}", group.name,
                hint::on_network(fmt::format("group key {0} --file {0}.key", group.name)));
  for (const SecretKey& key : group_keys) {
    if (BoxOpener::of(key).key() == group.reader_key) return key;
  }
  return fail("the group key of {} is not at hand; name its file under group_keys in the profile",
              group.name);
}

}  // namespace bbox::cli

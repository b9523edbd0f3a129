#include "cli/settings/profile.h"

#include "cli/settings/node_settings.h"
#include "core/text/encoding.h"

namespace bbox::cli {

Result<Profile> Profile::load(const Path& file) {
  const Yaml yaml = BBOX_TRY(load_settings(file));
  BBOX_TRY(yaml.expect_keys({"version", "genesis", "identity", "endpoints", "group_keys"}));
  const Path genesis_file = BBOX_TRY(yaml["genesis"].path());
  const msp::KeyFile key_file(BBOX_TRY(yaml["identity"].path()));
  const ledger::Genesis genesis =
      BBOX_TRY(yaml["genesis"].blame(ledger::Genesis::load(genesis_file)));
  const PrivateKey key = BBOX_TRY(yaml["identity"].blame(key_file.load()));
  Profile profile{genesis, {key, genesis.tip.network}, key_file, {}, {}};
  for (const Yaml& item : yaml["endpoints"].items())
    profile.endpoints.push_back(BBOX_TRY(item.address()));
  for (const Yaml& item : yaml["group_keys"].items()) {
    const Path group_key_file = BBOX_TRY(item.path());
    profile.group_keys.push_back(BBOX_TRY(item.blame(load_group_key(group_key_file))));
  }
  return profile;
}

Result<SecretKey> load_group_key(const Path& file) {
  const std::string text = BBOX_TRY(read_text_file(file, 1'024));
  const auto key = SecretKey::parse(text.substr(0, text.find_last_not_of(" \n") + 1));
  if (!key)
    return fail("{} is not a group key, which is {} hex digits", file.string(),
                2 * SecretKey::kSize);
  return *key;
}

Result<void> save_group_key(const Path& file, const SecretKey& key) {
  return create_file(file, key.hex() + "\n", Readers::owner);
}

}  // namespace bbox::cli

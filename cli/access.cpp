#include "cli/access.h"

#include "cli/cluster_folder.h"

namespace bbox::cli {
namespace {

Error no_access() { return fail(Error::usage, "give --cluster DIR or --profile FILE"); }

void add_keys(const msp::KeyFile& file, std::vector<PrivateKey>& keys) {
  if (const auto key = file.load()) keys.push_back(*key);
  if (const auto key = file.successor()) keys.push_back(*key);
}

}  // namespace

const PrivateKey* Credentials::find(const PublicKey& key) const {
  const auto found = std::ranges::find(keys, key, &PrivateKey::public_key);
  return found == keys.end() ? nullptr : &*found;
}

Result<SecretKey> Credentials::group_key_of(const msp::Group& group) const {
  if (!group.reader_key)
    return fail("{0} has no group key; its admin makes one with bbox group key {0} --file FILE",
                group.name);
  for (const SecretKey& key : group_keys) {
    if (BoxOpener::of(key).key() == group.reader_key) return key;
  }
  return fail("the group key of {} is not at hand; name its file under group_keys in the profile",
              group.name);
}

void Access::declare(const Command& command) {
  const Option local = command.path("--cluster", "DIR", cluster, "A local cluster's folder");
  command
      .path("--profile", "FILE", profile,
            "YAML that names a genesis block, one identity and endpoints")
      .excludes(local);
}

Result<Session> Access::open() const {
  if (!cluster.empty()) return BBOX_TRY(ClusterFolder::load(cluster)).open_as_reader();
  if (profile.empty()) return no_access();
  Session session(BBOX_TRY(Profile::load(profile)));
  BBOX_TRY(session.open());
  return session;
}

Result<Credentials> Access::credentials() const {
  if (!profile.empty()) {
    Profile own = BBOX_TRY(Profile::load(profile));
    Credentials credentials{std::move(own.genesis), {}, std::move(own.group_keys)};
    add_keys(own.key_file, credentials.keys);
    return credentials;
  }
  if (cluster.empty()) return no_access();
  const ClusterFolder folder = BBOX_TRY(ClusterFolder::load(cluster));
  Credentials credentials{folder.genesis, {}, {}};
  for (const msp::KeyFile& file : folder.admin_key_files()) add_keys(file, credentials.keys);
  for (const Path& file : BBOX_TRY(folder.group_key_files()))
    credentials.group_keys.push_back(BBOX_TRY(load_group_key(file)));
  return credentials;
}

}  // namespace bbox::cli

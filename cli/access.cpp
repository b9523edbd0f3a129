#include "cli/access.h"

#include "cli/cluster/folder.h"
#include "core/hint.h"

namespace bbox::cli {
namespace {

Error no_access() { return fail(Error::usage, "give --cluster DIR or --profile FILE"); }

}  // namespace

void declare_access(const Command& command, Path& cluster, Path& profile) {
  const auto declare = [&](const char* option, const char* kind, Path& target, const char* help) {
    const auto parse = [option](const std::string& text) -> Result<Path> {
      hint::set_access(option, text);
      return parse_path(text);
    };
    return command.parsed(option, kind, target, parse, help);
  };
  const Option local = declare("--cluster", "DIR", cluster, "A local cluster's folder");
  declare("--profile", "FILE", profile,
          "YAML that names a genesis block, one identity and endpoints")
      .excludes(local);
}

Result<Session> Access::open() const {
  if (!cluster.empty()) return BBOX_TRY(ClusterFolder::load_leniently(cluster)).open_as_reader();
  if (profile.empty()) return no_access();
  Session session(BBOX_TRY(Profile::load(profile)));
  BBOX_TRY(session.open());
  return session;
}

Result<Credentials> Access::credentials() const {
  if (!profile.empty()) {
    Profile own = BBOX_TRY(Profile::load(profile));
    Credentials credentials{std::move(own.genesis), {}, std::move(own.group_keys)};
    credentials.add(own.key_file);
    return credentials;
  }
  if (cluster.empty()) return no_access();
  const ClusterFolder folder = BBOX_TRY(ClusterFolder::load_leniently(cluster));
  Credentials credentials{folder.genesis, {}, {}};
  for (const msp::KeyFile& file : folder.admin_key_files()) credentials.add(file);
  for (const Path& file : BBOX_TRY(folder.group_key_files()))
    credentials.group_keys.push_back(BBOX_TRY(load_group_key(file)));
  return credentials;
}

}  // namespace bbox::cli

#include "cli/access.h"

#include "cli/cluster_folder.h"

namespace bbox::cli {
namespace {

Result<Session> open_session(Profile profile) {
  Session session(std::move(profile));
  BBOX_TRY(session.open());
  return session;
}

}  // namespace

void Access::declare(const Command& command) {
  const Option local = command.path("--cluster", "DIR", cluster, "A local cluster's folder");
  command
      .path("--profile", "FILE", profile,
            "YAML that names a genesis block, one identity and endpoints")
      .excludes(local);
}

Result<Session> Access::as_reader() const {
  if (!profile.empty()) return open_session(BBOX_TRY(Profile::load(profile)));
  if (cluster.empty()) return fail(Error::usage, "give --cluster DIR or --profile FILE");
  return BBOX_TRY(ClusterFolder::load(cluster)).open_as_reader();
}

Result<Session> Access::as_admin_of(const std::string& group) const {
  Session session = BBOX_TRY(as_reader());
  const PublicKey admin = BBOX_TRY(session.config().require_group(group))->admin_key;
  if (!cluster.empty()) {
    session =
        BBOX_TRY(open_session(BBOX_TRY(BBOX_TRY(ClusterFolder::load(cluster)).profile_of(group))));
  }
  if (session.identity().key() != admin) return fail("this identity is not the admin of {}", group);
  return session;
}

}  // namespace bbox::cli

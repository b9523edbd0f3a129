// The release that this run holds the build to. scripts/build-release has built it.
#pragma once

#include "tests/support/live_cluster.h"

namespace bbox::test {

inline Path release_folder() {
  const char* folder = ::secure_getenv("BBOX_RELEASE");
  if (folder == nullptr)
    throw std::runtime_error("run this through scripts/compat or scripts/bench");
  return folder;
}

inline Path released_program() { return release_folder() / "build/bbox"; }

// A cluster that the release has made, and whose commands it runs until told otherwise.
class ReleasedCluster : public LiveCluster {
 public:
  explicit ReleasedCluster(const Words& options = {}, bool start = true)
      : LiveCluster(options, start, PortRange::kSize, released_program()) {}
};

// Runs history.bash with the cluster's program. The cluster must be of the default shape.
inline void make_history(const LiveCluster& cluster) {
  const Outcome outcome =
      shell(cluster, contents_of(Path(BBOX_SOURCE_DIR) / "tests/compat/history.bash"));
  if (outcome.status != 0) throw std::runtime_error("history.bash: " + outcome.out + outcome.err);
}

}  // namespace bbox::test

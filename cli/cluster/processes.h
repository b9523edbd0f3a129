// Starts and stops the processes of a local cluster.
#pragma once

#include "cli/cluster/folder.h"

namespace bbox::cli {

// Starts the nodes that are not running, and waits until the cluster can commit. Unless detached,
// it then stays until SIGINT or SIGTERM and stops those nodes. So it does if one fails to start.
Result<void> bring_up(const ClusterFolder& cluster, bool detach);

// Returns how many nodes were running. A fault in a node's settings is only a warning.
Result<size_t> bring_down(const Path& folder);

}  // namespace bbox::cli

#include "cli/cluster/first_start.h"

namespace bbox::cli {
namespace {

Path grants_of(const Path& genesis) { return genesis.string() + ".first-start"; }

}  // namespace

Result<void> grant_first_start(const Path& genesis, const std::string& orderer) {
  BBOX_TRY(create_folder(grants_of(genesis)));
  return replace_file(grants_of(genesis) / orderer,
                      "This lets the orderer begin a new network. Its first start removes this "
                      "file. Never restore it from a copy.\n");
}

bool use_first_start(const Path& genesis, const std::string& orderer) {
  const Path used = grants_of(genesis) / (orderer + " (used)");
  // Unlike a removal, this is durable.
  if (!move_file(grants_of(genesis) / orderer, used)) return false;
  std::error_code others_remain;
  std::filesystem::remove(used, others_remain);
  std::filesystem::remove(grants_of(genesis), others_remain);
  return true;
}

}  // namespace bbox::cli

#include "cli/possession.h"

#include "cli/cluster/folder.h"

namespace bbox::cli {
namespace {

Result<bool> is_at_hand(const Access& access, const msp::Node& node) {
  Credentials credentials = BBOX_TRY(access.credentials());
  if (!access.cluster.empty()) {
    const auto file = BBOX_TRY(ClusterFolder::load(access.cluster)).key_file_of(node.name);
    if (file) credentials.add(*file);
  }
  return credentials.find(node.key) != nullptr;
}

// The handshake is the proof.
bool answers_with_its_key(const Session& session, const msp::Node& node) {
  const auto link = net::Client::connect(session.identity(), node.address, 2s);
  return link && (*link)->key() == node.key;
}

}  // namespace

Result<void> check_possession(const Access& access, const Session& session,
                              const msp::Config& before, const msp::Config& next,
                              const std::optional<PublicKey>& proven) {
  for (const msp::Node* orderer : next.orderers()) {
    const msp::Node* known = before.node(orderer->id);
    if ((known != nullptr && known->key == orderer->key) || orderer->key == proven ||
        BBOX_TRY(is_at_hand(access, *orderer)) || answers_with_its_key(session, *orderer))
      continue;
    return fail(
        "nothing shows that {0} holds the key {1}, and without it {0} could not vote; start {0} "
        "with that key and try again, or approve its request from bbox join or bbox key rotate; "
        "{2} goes on regardless",
        orderer->name, orderer->key.hex(), kRiskUnprovenKey);
  }
  return {};
}

}  // namespace bbox::cli

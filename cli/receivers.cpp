#include "cli/receivers.h"

#include "cli/cluster/folder.h"

namespace bbox::cli {

Result<std::vector<Address>> receivers_of(const Access& access, Session& session,
                                          const std::string& group) {
  std::vector<Address> receivers;
  const auto add = [&](Address address, const std::string& host) {
    if (address.host == "0.0.0.0" || address.host == "::") address.host = host;
    // Peers may share a multicast group or a broadcast address.
    if (std::ranges::count(receivers, address) == 0) receivers.push_back(std::move(address));
  };
  if (!access.cluster.empty()) {
    // Stopped peers too: they may be started during the run.
    const ClusterFolder cluster = BBOX_TRY(ClusterFolder::load(access.cluster));
    for (const LocalNode& node : cluster.nodes) {
      const msp::Node* member = session.config().node(node.name());
      if (member != nullptr && member->group == group && !node.settings.peer.udp.empty())
        add(node.settings.peer.udp.front().value, member->address.host);
    }
  } else {
    for (const msp::Node* peer : session.config().peers_of(group)) {
      const auto status = session.status(*peer);
      if (!status || array_at(*status, "udp").empty() ||
          !array_at(*status, "udp").front().is_string())
        continue;
      add(BBOX_TRY(Address::parse(array_at(*status, "udp").front().get_string())),
          peer->address.host);
    }
  }
  if (receivers.empty())
    return fail("no peer of {} has a known UDP address; give one with --to", group);
  return receivers;
}

Option declare_receivers(const Command& command, std::vector<Address>& receivers) {
  const auto add = [&receivers](const std::string& text) -> Result<void> {
    receivers.push_back(BBOX_TRY(Address::parse(text)));
    return {};
  };
  return command.custom("--to", "HOST:PORT", add,
                        "Send here and not to the group's peers; may be repeated", true);
}

}  // namespace bbox::cli

// Many peers in groups of five, with ten sensors to a peer that each send every 10 s.
#include "bench/latency.h"

namespace bbox::bench {
namespace {

constexpr size_t kPeersInGroup = 5;
constexpr size_t kRounds = 6;

double sent_by_orderers(const Rig& rig) {
  uint64_t bytes = 0;
  for (const Rig::Node& node : rig.nodes()) {
    if (node.name.starts_with("orderer")) bytes += test::number_at(Rig::status(node), "sent_bytes");
  }
  return static_cast<double>(bytes);
}

Figures with_peers(size_t peers) {
  const size_t sensors = 10 * peers;
  const size_t groups = peers / kPeersInGroup;
  const size_t readings = kRounds * sensors;
  Traffic traffic(sensors, readings);
  const Bytes frames = traffic.sign(readings);
  const Rig rig("raft", traffic, groups, kPeersInGroup);
  const net::UdpSender sender = test::must(net::UdpSender::open(rig.receivers()));

  const double traffic_before = sent_by_orderers(rig);
  const Instant start = Now::read().instant;
  Figures figures = time_commits(rig, sensors, 10ms, [&] {
    std::vector<Instant> sent;
    for (size_t i = 0; i < readings; ++i) {
      std::vector<net::UdpSender::Outbound> outbound;
      outbound.reserve(kPeersInGroup);
      for (size_t peer = 0; peer < kPeersInGroup; ++peer) {
        outbound.push_back(
            {i % groups * kPeersInGroup + peer,
             ByteView(frames).substr(i * traffic.frame_size(), traffic.frame_size())});
      }
      std::this_thread::sleep_until(start + i * Duration(10s) / sensors);
      sent.push_back(Now::read().instant);
      test::must(sender.send(outbound));
    }
    return sent;
  });
  const double orderer_bytes = sent_by_orderers(rig) - traffic_before;

  double largest = 0;
  size_t served = 0;
  for (const Rig::Node& peer : rig.peers()) {
    largest = std::max(largest, Usage::of(peer.pid).peak_mib);
    served += test::text_at(Rig::status(peer), "block_source").starts_with("orderer") ? 1 : 0;
  }
  figures["at_every_peer"] = rig.committed();
  figures["blocks"] = Rig::status(rig.peers().front()).at("height");
  figures["largest_peer_mib"] = rounded(largest);
  figures["peers_served_by_orderers"] = served;
  figures["orderer_bytes_per_reading"] = rounded(orderer_bytes / static_cast<double>(readings));
  return figures;
}

}  // namespace

Figures peers() { return {{"10_peers", with_peers(10)}, {"100_peers", with_peers(100)}}; }

}  // namespace bbox::bench

#include "bench/rig.h"

namespace bbox::bench {

using namespace test;

Rig::Rig(const std::string& engine, const Traffic& traffic, size_t groups, size_t peers,
         const Path& program)
    : cluster_({"--consensus", engine, "--groups", std::to_string(groups), "--peers",
                std::to_string(peers)},
               true, static_cast<uint16_t>(PortRange::kSize + 3 * groups * peers), program),
      frame_size_(traffic.frame_size()) {
  constexpr size_t kPerFile = 50'000;
  for (size_t group = 0; group < groups; ++group) {
    for (size_t first = group; first < traffic.sensors(); first += kPerFile * groups) {
      cluster_.output_of(
          {"sensor", "enroll", "--group", fmt::format("group{}", group + 1), "--csv",
           cluster_.scratch().write("fleet.csv", traffic.table(first, kPerFile, groups))});
    }
  }
  for (const auto& entry : cluster_.nodes()) {
    nodes_.push_back({std::string(text_at(entry, "name")), number_at(entry, "pid"),
                      must(Address::parse(text_at(entry, "http")))});
    if (text_at(entry, "role") != "peer") continue;
    peers_.push_back(nodes_.back());
    receivers_.push_back(must(Address::parse(text_at(entry, "udp"))));
  }
}

void Rig::send(ByteView frames, double rate, size_t frames_per_datagram,
               const std::function<void(size_t)>& sent, const std::stop_token& stop) const {
  // A sender that has been kept waiting catches up in bursts of no more than this.
  constexpr size_t kLongestBurst = 64;
  const net::UdpSender sender = must(net::UdpSender::open(receivers_));
  const size_t total = frames.size() / frame_size_;
  const Instant start = Now::read().instant;
  std::vector<net::UdpSender::Outbound> outbound;
  for (size_t done = 0; done < total && !stop.stop_requested();) {
    const auto due = static_cast<size_t>(seconds_since(start) * rate);
    outbound.clear();
    for (; done + frames_per_datagram <= due && done < total &&
           outbound.size() < kLongestBurst * receivers_.size();
         done = std::min(done + frames_per_datagram, total)) {
      for (size_t receiver = 0; receiver < receivers_.size(); ++receiver)
        outbound.push_back(
            {receiver, frames.substr(done * frame_size_, frames_per_datagram * frame_size_)});
    }
    if (sent && !outbound.empty()) sent(done);
    must(sender.send(outbound));
    if (done + frames_per_datagram > due) std::this_thread::sleep_for(1ms);
  }
}

uint64_t Rig::committed() const {
  uint64_t fewest = UINT64_MAX;
  for (const Node& peer : peers_) fewest = std::min(fewest, number_at(status(peer), "readings"));
  return fewest;
}

Rig::Stored Rig::stored_at_rest() const {
  cluster_.down();
  const auto packed = [&](const std::string& node) {
    output_of({"ledger", "compact", "--data", data_of(node)});
    return bytes_under(data_of(node));
  };
  return {packed(peers_.front().name), packed("orderer1")};
}

bool Rig::drains_to(uint64_t readings) const {
  uint64_t before = 0;
  for (Instant moved = Now::read().instant; seconds_since(moved) < 20;
       std::this_thread::sleep_for(20ms)) {
    const uint64_t now = committed();
    if (now >= readings) return true;
    if (std::exchange(before, now) != now) moved = Now::read().instant;
  }
  return false;
}

}  // namespace bbox::bench

// A cluster whose every node has a size limit writes ten times that. A peer and an orderer then
// join.
#include <fstream>

#include "bench/benchmarks.h"
#include "bench/rig.h"

namespace bbox::bench {
namespace {

constexpr double kLimitMib = 32;

void set_limit(const Path& settings) {
  std::ofstream(settings, std::ios::app) << "retain_mib: " << kLimitMib << "\ndelete_old: true\n";
}

// Gives the seconds until all heads agree.
double join(const Rig& rig) {
  using namespace test;
  const Instant start = Now::read().instant;
  for (const char* role : {"peer", "orderer"})
    output_of({"cluster", "add", rig.cluster().folder(), role});
  if (!eventually([&] { return rig.cluster().heads_agree(); }))
    throw std::runtime_error("the heads do not agree");
  return seconds_since(start);
}

}  // namespace

Figures retention() {
  constexpr size_t kStep = 10'000;
  constexpr size_t kMost = 3'000'000;
  // Payloads that do not compress leave a node the least room.
  Traffic traffic(100, kMost, sensor::kKeyed, 200);
  const Rig rig("raft", traffic);
  const test::LiveCluster& cluster = rig.cluster();
  cluster.output_of({"admin", "config", "set", "--snapshot-mib", "4"});
  cluster.down();
  for (const Rig::Node& node : rig.nodes()) set_limit(cluster.folder() / node.name / "node.yaml");
  cluster.up();

  double largest = 0;
  size_t most_files = 0;
  // By name, the segment files that the first peer has had.
  std::map<std::string, double> segments;
  std::atomic<double> written = 0;
  size_t sent = 0;
  {
    const Sampler sampler(100ms, [&] {
      for (const Rig::Node& node : rig.nodes()) {
        largest = std::max(largest, bytes_under(rig.data_of(node.name)));
        const auto files = std::filesystem::recursive_directory_iterator(rig.data_of(node.name));
        most_files =
            std::max(most_files, static_cast<size_t>(std::distance(begin(files), end(files))));
      }
      const auto files = list_files(rig.data_of(rig.peers().front().name) / "segments");
      for (const Path& file : files ? *files : std::vector<Path>()) {
        std::error_code gone;
        const auto size = static_cast<double>(std::filesystem::file_size(file, gone));
        // A file that joins others starts where one of them did.
        if (!gone && file.extension() == ".seg" &&
            segments.emplace(file.filename().string().substr(0, 12), size).second)
          written = written + size;
      }
    });
    for (; written < 10 * kLimitMib * (1 << 20) && sent < kMost; sent += kStep) {
      rig.send(traffic.sign(kStep), 10'000, 5);
      if (!rig.drains_to(sent)) throw std::runtime_error("readings were lost");
    }
    if (!rig.drains_to(sent)) throw std::runtime_error("readings were lost");
  }
  return {{"limit_mib", kLimitMib},
          {"limited_readings", sent},
          {"segments_written_mib", rounded(written / (1 << 20))},
          {"largest_folder_mib", rounded(largest / (1 << 20))},
          {"most_files", most_files},
          {"join_seconds", rounded(join(rig))}};
}

}  // namespace bbox::bench

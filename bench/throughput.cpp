// The highest rate that a cluster holds, beside that of the release and of InfluxDB.
#include "bench/hold.h"
#include "cli/output.h"
#include "tests/compat/release.h"

namespace bbox::bench {
namespace {

constexpr size_t kSensorsTakingTurns = 10'000;
constexpr double kHighestRate = 480'000;
constexpr int kProbeSeconds = 8;
constexpr int kHoldSeconds = 60;
constexpr int kSustainedSeconds = 300;

struct Variant {
  std::string engine = "raft";
  size_t frames_per_datagram = 10;
  Path program = BBOX_BINARY;
  bool packs = false;
};

Variant released() { return {.program = test::released_program()}; }

// Frames are signed once, as far as they are needed, and each fresh cluster hears them from the
// first.
class Recording {
 public:
  explicit Recording(uint8_t flags, int most_seconds = kHoldSeconds)
      : traffic(kSensorsTakingTurns, static_cast<size_t>(kHighestRate * most_seconds), flags) {}

  ByteView frames_for(double rate, int seconds) {
    const size_t size = static_cast<size_t>(rate * seconds) * traffic.frame_size();
    if (size > frames_.size())
      frames_ += traffic.sign((size - frames_.size()) / traffic.frame_size());
    return ByteView(frames_).substr(0, size);
  }

  Figures run(const Variant& variant, double rate, int seconds) {
    const Load load{frames_for(rate, seconds), rate, variant.frames_per_datagram, variant.packs,
                    /*gives_up=*/true};
    Figures figures =
        hold(Rig(variant.engine, traffic, 1, 3, variant.program), load, traffic.frame_size());
    cli::note("{} at {:.0f}/s for {} s: {}", variant.engine, rate, seconds,
              figures.at("held").as_bool() ? "held" : "not held");
    return figures;
  }

  Traffic traffic;

 private:
  Bytes frames_;
};

double in_thousands(double rate) { return 1'000 * std::floor(rate / 1'000); }
double rate_in(const Figures& run) { return run.at("readings_per_s").to_number<double>(); }

// Short runs find the rate to within a few percent. One that fails also shows what got through.
double probe(Recording& recording, const Variant& variant) {
  double low = kHighestRate / 24;
  for (double high = kHighestRate; high > 1.1 * low;) {
    const double rate = in_thousands(std::sqrt(low * high));
    const Figures run = recording.run(variant, rate, kProbeSeconds);
    if (run.at("held").as_bool()) {
      low = rate;
    } else {
      high = rate;
      low = std::max(low, 0.85 * rate_in(run));
    }
  }
  return in_thousands(low);
}

// Goes down from `rate` until a long run holds.
Figures highest_below(Recording& recording, const Variant& variant, double rate, int seconds) {
  for (; rate > 0; rate = in_thousands((variant.packs ? 0.9 : 0.95) * rate)) {
    Figures figures = recording.run(variant, rate, seconds);
    if (figures.at("held").as_bool()) return figures;
  }
  throw std::runtime_error("no rate holds");
}

// Each run after the first starts one step above the one before.
class Search {
 public:
  Search(Recording& recording, Variant variant)
      : recording_(recording), variant_(std::move(variant)) {}

  Figures run() {
    const double start = found_ == 0 ? probe(recording_, variant_) : std::round(found_ / 0.95);
    Figures figures = highest_below(recording_, variant_, in_thousands(start), kHoldSeconds);
    found_ = rate_in(figures);
    return figures;
  }

 private:
  Recording& recording_;
  Variant variant_;
  double found_ = 0;
};

uint64_t epoch_of(const Rig& rig) {
  return test::number_at(Rig::status(rig.nodes().front()), "epoch");
}

Figures overload(Recording& recording, double peak) {
  constexpr int kSeconds = 20;
  const ByteView frames = recording.frames_for(2 * peak, kSeconds);
  const Rig rig("raft", recording.traffic);
  const uint64_t epoch = epoch_of(rig);
  const Instant start = Now::read().instant;
  rig.send(frames, 2 * peak, 10);
  const double seconds = seconds_since(start);
  const double rate = static_cast<double>(rig.committed()) / seconds;

  const boost::json::value status = Rig::status(rig.peers().front());
  const uint64_t sent = frames.size() / recording.traffic.frame_size();
  const uint64_t dropped = 10 * test::number_at(status, "dropped_datagrams");
  const auto uncounted = [&] {
    auto left = static_cast<int64_t>(sent - dropped);
    const boost::json::value now = Rig::status(rig.peers().front());
    for (const auto& [verdict, count] : now.at("frames").as_object())
      left -= verdict == "deferred" ? 0 : count.to_number<int64_t>();
    return left;
  };
  test::eventually([&] { return uncounted() == 0; }, 10s);
  return {{"offered_per_s", rounded(static_cast<double>(sent) / seconds)},
          {"committed_per_s", rounded(rate)},
          {"share_of_peak", rounded(rate / peak)},
          {"kept_leader", epoch_of(rig) == epoch},
          {"one_peer",
           {{"spooled", status.at("spooled")},
            {"spool_full", status.at("frames").at("spool_full")},
            {"dropped", dropped},
            {"uncounted", uncounted()}}}};
}

}  // namespace

Figures trial(const std::string& kind, double rate, int seconds) {
  const std::map<std::string, uint8_t> flags{{"sealed", sensor::kSealed},
                                             {"keyed", sensor::kKeyed}};
  Recording recording(flags.contains(kind) ? flags.at(kind) : 0, std::max(seconds, kHoldSeconds));
  if (kind == "overload") return overload(recording, rate / 2);
  Variant variant = kind == "release" ? released() : Variant();
  if (kind == "pbft" || kind == "etcd") variant.engine = kind;
  if (kind == "single") variant.frames_per_datagram = 1;
  variant.packs = kind == "sustained";
  return recording.run(variant, rate, seconds);
}

// The cases take turns, so that each ratio is of figures from the same few minutes.
Figures throughput() {
  constexpr size_t kRounds = 3;
  Recording plain(0);
  Recording keyed(sensor::kKeyed);
  std::vector<std::pair<std::string, Search>> searches{
      {"raft", {plain, {}}},
      {"release", {plain, released()}},
      {"pbft", {plain, {.engine = "pbft"}}},
      {"keyed", {keyed, {}}},
      {"etcd", {plain, {.engine = "etcd"}}},
      {"one_frame_a_datagram", {plain, {.frames_per_datagram = 1}}}};
  std::vector<Figures> rounds(kRounds);
  for (Figures& round : rounds) {
    Figures ratios;
    const auto add = [&](const std::string& name, double rate, bool is_baseline) {
      round[name + "_readings_per_s"] = rounded(rate);
      const double raft = round.at("raft_readings_per_s").to_number<double>();
      if (is_baseline) ratios["raft_to_" + name] = rounded(raft / rate);
      if (!is_baseline && name != "raft") ratios[name + "_to_raft"] = rounded(rate / raft);
    };
    for (auto& [name, search] : searches) {
      Figures run = search.run();
      add(name, rate_in(run), name == "release");
      round[name] = std::move(run);
    }
    const double raft = rate_in(round.at("raft").as_object());
    round["overload"] = overload(plain, raft);
    add("influxdb",
        influxdb_readings_per_second(plain.frames_for(raft, 20), plain.traffic.frame_size()), true);
    round["ratios"] = std::move(ratios);
  }

  std::ranges::sort(rounds, {},
                    [](const Figures& it) { return rate_in(it.at("raft").as_object()); });
  Figures figures = rounds[kRounds / 2];
  Recording sealed(sensor::kSealed);
  const Figures run =
      highest_below(sealed, {}, rate_in(figures.at("raft").as_object()), kHoldSeconds);
  figures["sealed_readings_per_s"] = run.at("readings_per_s");
  figures["ratios"].as_object()["sealed_to_raft"] =
      rounded(rate_in(run) / rate_in(figures.at("raft").as_object()));
  figures["sealed"] = run;
  figures["etcd_writes_per_s"] = rounded(etcd_writes_per_second());
  figures["rounds"] = boost::json::array(rounds.begin(), rounds.end());
  return figures;
}

Figures sustained() {
  Recording plain(0, kSustainedSeconds);
  return highest_below(plain, {.packs = true}, in_thousands(0.65 * probe(plain, {})),
                       kSustainedSeconds);
}

}  // namespace bbox::bench

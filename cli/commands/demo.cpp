// The demo runs the commands that a user would, each as a process of its own.
#include <cerrno>
#include <csignal>

#include "cli/cluster/folder.h"
#include "cli/commands/commands.h"
#include "cli/output.h"
#include "core/process.h"
#include "core/random.h"
#include "core/strings.h"
#include "net/stop_signal.h"

namespace bbox::cli {
namespace {

class Demo {
 public:
  using Words = std::vector<std::string>;

  // With a base port of 0, it finds free ports.
  Demo(const Path& folder, uint64_t base_port)
      : cluster_(folder / "plant"), base_port_(base_port) {}

  Result<void> show() {
    step("Starting 3 orderers and 3 peers");
    BBOX_TRY(start_cluster());
    BBOX_TRY(run({"cluster", "status", cluster_}));

    step("30 keyed sensors broadcast for 5 seconds, and each peer misses a fifth of their frames");
    Process sensors =
        BBOX_TRY(spawn({"sensor-sim", "--cluster", cluster_, "--sensors", "30", "--prefix", "demo",
                        "--rate", "60", "--duration", "5s", "--loss", "0.2", "--keyed", "--wait"}));
    const Result<void> shown = follow_readings(sensors);
    sensors.signal(SIGKILL);
    BBOX_TRY(shown);

    step("Verifying a peer's ledger against the genesis block");
    return run({"ledger", "verify", "--data", cluster_ / "group1-peer1/data", "--genesis",
                cluster_ / "genesis.block"});
  }

  Result<void> explain_what_is_kept() const {
    step("The cluster is still running. Try:");
    const ClusterFolder cluster = BBOX_TRY(ClusterFolder::load(cluster_));
    if (const auto url = cluster.console_url()) say("  the console, at {}", *url);
    say("  {} sensor-sim --cluster {} --keyed --sensors 100 --rate 500", program_.string(),
        cluster_.string());
    say("  {} cluster down {}", program_.string(), cluster_.string());
    return {};
  }

  Result<void> stop() {
    if (!path_exists(cluster_)) return {};
    step("Stopping");
    BBOX_TRY(spawn({"cluster", "down", cluster_})).wait(2min);
    return {};
  }

 private:
  static void step(std::string_view title) {
    say("");
    say("== {}", title);
  }

  Result<Process> spawn(const Words& words, const Path& output = {}) const {
    // Whoever read the output may have gone, and the cluster must be stopped all the same.
    static_cast<void>(flush_output());
    return Process::spawn(program_, words, output, output);
  }

  Result<void> finish(Process& process, std::string_view name) {
    while (!process.wait(20ms)) {
      if (signal_.pause({})) process.signal(SIGTERM);
    }
    if (signal_.received()) return fail("interrupted");
    return process.exit_status() == 0 ? Result<void>() : fail("bbox {} has failed", name);
  }

  Result<void> run(const Words& words, const Path& output = {}) {
    Process process = BBOX_TRY(spawn(words, output));
    return finish(process, words.front());
  }

  // The usual ports first, and others if a cluster already has them.
  Result<void> start_cluster() {
    Random random(random_seed());
    for (int tries = 0;; ++tries) {
      uint64_t port = base_port_;
      if (port == 0) port = tries == 0 ? ClusterShape().base_port : 10'000 + random.below(20'000);
      BBOX_TRY(ClusterFolder::create(cluster_, {.base_port = port}));
      const bool last = tries == 3 || base_port_ != 0;
      Result<void> up = run({"cluster", "up", cluster_, "--detach"}, last ? "" : "/dev/null");
      if (up || last || signal_.received()) return up;
      std::filesystem::remove_all(cluster_);
    }
  }

  Result<void> follow_readings(Process& sensors) {
    const std::string sensor = "demo-01-temperature";
    while (!run({"sensor", "show", sensor, "--cluster", cluster_}, "/dev/null")) {
      if (signal_.received() || sensors.wait({})) return finish(sensors, "sensor-sim");
    }
    say("The readings of {}, as they commit:", sensor);
    Process reader =
        BBOX_TRY(spawn({"readings", "--sensor", sensor, "--follow", "--cluster", cluster_}));
    Result<void> sent = finish(sensors, "sensor-sim");
    reader.signal(SIGTERM);
    reader.wait(10s);
    return sent;
  }

  const Path program_ = std::filesystem::read_symlink("/proc/self/exe");
  const Path cluster_;
  const uint64_t base_port_;
  net::StopSignal signal_;
};

struct DemoArguments {
  bool keep = false;
  uint64_t base_port = 0;
};

Result<void> run_demo(const DemoArguments& arguments) {
  std::string folder = std::filesystem::temp_directory_path() / "bbox-demo-XXXXXX";
  if (::mkdtemp(folder.data()) == nullptr)
    return fail("cannot create a temporary folder: {}; set TMPDIR", system_message(errno));
  static_cast<void>(std::signal(SIGPIPE, SIG_IGN));
  Demo demo(folder, arguments.base_port);
  Result<void> shown = demo.show();
  if (shown && arguments.keep) return demo.explain_what_is_kept();
  BBOX_TRY(demo.stop());
  std::filesystem::remove_all(folder);
  return shown;
}

}  // namespace

void declare_demo(const Command& bbox) {
  const auto arguments = std::make_shared<DemoArguments>();
  const Command demo = bbox.command(
      "demo", "Run a cluster with 30 sensors in a temporary folder, and verify its ledger",
      "bbox demo --keep", [arguments] { return run_demo(*arguments); });
  demo.flag("--keep", arguments->keep, "Leave the cluster running");
  demo.integer("--base-port", arguments->base_port, 1, UINT16_MAX,
               "The first of its 18 ports; by default 7050, or others if those are taken");
}

}  // namespace bbox::cli

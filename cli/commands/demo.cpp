// The demo runs the commands that a user would, each as a process of its own.
#include <cerrno>
#include <csignal>

#include "cli/cluster/folder.h"
#include "cli/commands/commands.h"
#include "cli/output.h"
#include "core/process.h"
#include "core/random.h"
#include "core/strings.h"
#include "net/event_loop.h"

namespace bbox::cli {
namespace {

class Demo {
 public:
  using Words = std::vector<std::string>;

  explicit Demo(const Path& folder) : cluster_(folder / "plant") {
    loop_.on_stop_signal([this] { interrupted_ = true; });
  }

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
    if (const auto& http = cluster.nodes.back().settings.ports.http)
      say("  the console, at http://{}/", http->address.value.text());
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
      loop_.run_until({});
      if (interrupted_) process.signal(SIGTERM);
    }
    if (interrupted_) return fail("interrupted");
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
      const uint64_t port = tries == 0 ? ClusterShape().base_port : 10'000 + random.below(20'000);
      BBOX_TRY(ClusterFolder::create(cluster_, {.base_port = port}));
      const bool last = tries == 3;
      Result<void> up = run({"cluster", "up", cluster_, "--detach"}, last ? "" : "/dev/null");
      if (up || last || interrupted_) return up;
      std::filesystem::remove_all(cluster_);
    }
  }

  Result<void> follow_readings(Process& sensors) {
    const std::string sensor = "demo-01-temperature";
    while (!run({"sensor", "show", sensor, "--cluster", cluster_}, "/dev/null")) {
      if (interrupted_ || sensors.wait({})) return finish(sensors, "sensor-sim");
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
  net::EventLoop loop_;
  bool interrupted_ = false;
};

Result<void> run_demo(bool keep) {
  std::string folder = std::filesystem::temp_directory_path() / "bbox-demo-XXXXXX";
  if (::mkdtemp(folder.data()) == nullptr)
    return fail("cannot create a temporary folder: {}; set TMPDIR", system_message(errno));
  static_cast<void>(std::signal(SIGPIPE, SIG_IGN));
  Demo demo(folder);
  Result<void> shown = demo.show();
  if (shown && keep) return demo.explain_what_is_kept();
  BBOX_TRY(demo.stop());
  std::filesystem::remove_all(folder);
  return shown;
}

}  // namespace

void declare_demo(const Command& bbox) {
  const auto keep = std::make_shared<bool>(false);
  bbox.command("demo", "Run a cluster with 30 sensors in a temporary folder, and verify its ledger",
               "bbox demo --keep", [keep] { return run_demo(*keep); })
      .flag("--keep", *keep, "Leave the cluster running");
}

}  // namespace bbox::cli

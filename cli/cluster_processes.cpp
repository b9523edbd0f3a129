#include "cli/cluster_processes.h"

#include <csignal>
#include <fstream>

#include "cli/cluster_status.h"
#include "cli/output.h"
#include "cli/process.h"
#include "net/event_loop.h"

namespace bbox::cli {
namespace {

constexpr Duration kStartTimeout = 60s;
constexpr Duration kStopTimeout = 20s;

struct Running {
  const LocalNode* node;
  Process process;
};

Result<void> stop(std::vector<Running>& running) {
  for (const auto& [node, process] : running) {
    process.signal(SIGTERM);
    process.signal(SIGCONT);
  }
  const Instant deadline = Now::read().instant + kStopTimeout;
  for (auto& [node, process] : running) {
    if (process.wait(deadline - Now::read().instant)) continue;
    note("warning: {} did not stop within {} s, and is killed", node->name(), kStopTimeout / 1s);
    process.signal(SIGKILL);
    if (!process.wait(kStopTimeout))
      return fail("cannot stop {}, process {}", node->name(), process.pid());
  }
  return {};
}

Error last_words(const Running& ended) {
  constexpr std::string_view kPrefix = "error: ";
  std::ifstream log(ended.node->log());
  std::string last;
  for (std::string line; std::getline(log, line);) last = line;
  if (last.starts_with(kPrefix))
    return fail("{} stopped: {}", ended.node->name(), last.substr(kPrefix.size()));
  return fail("{} stopped with status {}; see {}", ended.node->name(),
              ended.process.exit_status().value_or(-1), ended.node->log().string());
}

class Launch {
 public:
  explicit Launch(const ClusterFolder& cluster) : cluster_(cluster) {
    loop_.on_stop_signal([this] { interrupted_ = true; });
  }

  std::vector<Running>& started() { return started_; }

  Result<void> start() {
    const Path program = std::filesystem::read_symlink("/proc/self/exe");
    for (const LocalNode& node : cluster_.nodes) {
      if (node.pid()) continue;
      const std::vector<std::string> arguments{
          "node", "--role", std::string(name_of(node.settings.role)), "--config", node.config};
      started_.push_back(
          {&node, BBOX_TRY(Process::spawn(program, arguments, node.log(), node.log()))});
    }
    return wait_until_ready();
  }

  void supervise() {
    while (!interrupted_) {
      loop_.run_until(Now::read().instant + 200ms);
      std::erase_if(started_, [](Running& child) {
        if (!child.process.wait({})) return false;
        if (child.process.exit_status() != 0) note("warning: {}", last_words(child).message);
        return true;
      });
      if (std::ranges::none_of(cluster_.nodes,
                               [](const LocalNode& node) { return node.pid().has_value(); }))
        return;
    }
  }

 private:
  Result<void> wait_until_ready() {
    const Instant deadline = Now::read().instant + kStartTimeout;
    Readiness readiness(cluster_);
    while (!interrupted_) {
      const Result<void> ready = readiness.check();
      for (Running& child : started_) {
        if (child.process.wait({})) return last_words(child);
      }
      if (ready) return {};
      if (Now::read().instant > deadline)
        return ready.within(fmt::format("the cluster is not ready after {} s", kStartTimeout / 1s));
      loop_.run_until(Now::read().instant + 25ms);
    }
    return fail("interrupted");
  }

  const ClusterFolder& cluster_;
  net::EventLoop loop_;
  bool interrupted_ = false;
  std::vector<Running> started_;
};

}  // namespace

Result<void> bring_up(const ClusterFolder& cluster, bool detach) {
  Launch launch(cluster);
  Result<void> started = launch.start();
  if (started) {
    say("the cluster is up: started {} of {}", launch.started().size(),
        count_of(cluster.nodes.size(), "node"));
    if (detach) return {};
    note("press Ctrl-C to stop");
    launch.supervise();
  }
  BBOX_TRY(stop(launch.started()));
  return started;
}

Result<size_t> bring_down(std::span<const LocalNode> nodes) {
  size_t stopped = 0;
  // Peers first: what they have in flight can then still be ordered.
  for (const msp::Role role : {msp::Role::peer, msp::Role::orderer}) {
    std::vector<Running> running;
    for (const LocalNode& node : nodes) {
      const auto pid = node.settings.role == role ? node.pid() : std::nullopt;
      auto process = pid ? Process::find(*pid) : std::nullopt;
      if (process && node.pid() == pid) running.push_back({&node, std::move(*process)});
    }
    BBOX_TRY(stop(running));
    stopped += running.size();
  }
  return stopped;
}

}  // namespace bbox::cli

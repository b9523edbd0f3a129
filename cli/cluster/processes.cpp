#include "cli/cluster/processes.h"

#include <csignal>
#include <fstream>

#include "cli/cluster/status.h"
#include "cli/output.h"
#include "core/process.h"
#include "net/stop_signal.h"
#include "net/tcp_probe.h"

namespace bbox::cli {
namespace {

constexpr Duration kStartTimeout = 60s;
constexpr Duration kStopTimeout = 20s;

struct Running {
  std::string name;
  Path log;
  Process process;
};

Result<void> stop(std::vector<Running>& running) {
  for (const auto& [name, log, process] : running) {
    process.signal(SIGTERM);
    process.signal(SIGCONT);
  }
  const Instant deadline = Now::read().instant + kStopTimeout;
  for (auto& [name, log, process] : running) {
    if (process.wait(deadline - Now::read().instant)) continue;
    note("warning: {} did not stop within {} s, and is killed", name, kStopTimeout / 1s);
    process.signal(SIGKILL);
    if (!process.wait(kStopTimeout)) return fail("cannot stop {}, process {}", name, process.pid());
  }
  return {};
}

// A member that is asked to stop first tries to hand its lead to the others, which are going too,
// and that takes seconds. All that it has acknowledged is on its disk.
Result<void> stop_etcd(std::span<Running> members) {
  for (const Running& member : members) member.process.signal(SIGKILL);
  for (Running& member : members) {
    if (!member.process.wait(kStopTimeout))
      return fail("cannot stop {}, process {}", member.name, member.process.pid());
  }
  return {};
}

template <class Member>
void add_if_running(const Member& member, std::optional<int> (Member::*find_pid)() const,
                    std::vector<Running>& running) {
  const auto pid = (member.*find_pid)();
  auto process = pid ? Process::find(*pid) : std::nullopt;
  if (process && (member.*find_pid)() == pid)
    running.push_back({member.name(), member.log(), std::move(*process)});
}

Error exit_error(const Running& ended) {
  constexpr std::string_view kPrefix = "error: ";
  std::ifstream log(ended.log);
  std::string last;
  for (std::string line; std::getline(log, line);) last = line;
  if (last.starts_with(kPrefix))
    return fail("{} stopped: {}", ended.name, last.substr(kPrefix.size()));
  return fail("{} stopped with status {}; see {}", ended.name,
              ended.process.exit_status().value_or(-1), ended.log.string());
}

class Launcher {
 public:
  explicit Launcher(const ClusterFolder& cluster) : cluster_(cluster) {}

  size_t started() const { return started_.size(); }

  Result<void> stop_started() {
    BBOX_TRY(stop(started_));
    return stop_etcd(etcd_);
  }

  Result<void> start() {
    for (const LocalNode& node : cluster_.nodes) BBOX_TRY(await_free_port(node));
    for (const LocalEtcd& member : cluster_.etcd) {
      if (member.pid()) continue;
      Process process = BBOX_TRY(member.start());
      etcd_.push_back({member.name(), member.log(), std::move(process)});
    }
    const Path program = std::filesystem::read_symlink("/proc/self/exe");
    for (const LocalNode& node : cluster_.nodes) {
      if (node.pid()) continue;
      const std::vector<std::string> arguments{
          "node", "--role", std::string(name_of(node.settings.role)), "--config", node.config};
      Process process = BBOX_TRY(Process::spawn(program, arguments, node.log(), node.log()));
      started_.push_back({node.name(), node.log(), std::move(process)});
    }
    return wait_until_ready();
  }

  void supervise() {
    while (!signal_.pause(200ms)) {
      const auto ended = [](Running& child) {
        if (!child.process.wait({})) return false;
        if (child.process.exit_status() != 0) note("warning: {}", exit_error(child).message);
        return true;
      };
      std::erase_if(started_, ended);
      std::erase_if(etcd_, ended);
      if (std::ranges::none_of(cluster_.nodes,
                               [](const LocalNode& node) { return node.pid().has_value(); }))
        return;
    }
  }

 private:
  // What listens on a stopped node's port would answer for it, if it were a copy of that node. One
  // that was killed may give up its folder a moment before its port.
  Result<void> await_free_port(const LocalNode& node) {
    const Located<Address>& links = node.settings.ports.links;
    const Instant deadline = Now::read().instant + 2s;
    while (!node.pid() && net::accepts_connections(links.value)) {
      if (signal_.pause(100ms) || Now::read().instant > deadline) {
        return fail(
            "{}: cannot listen on {}: Address already in use; if this folder is a copy, stop the "
            "cluster that it was copied from",
            links.place, links.value.text());
      }
    }
    return {};
  }

  // The cluster can commit without one member, but could then not spare another.
  Result<void> check_started_etcd() const {
    for (const LocalEtcd& member : cluster_.etcd) {
      if (std::ranges::count(etcd_, member.name(), &Running::name) > 0)
        BBOX_TRY(member.health().within(member.name()));
    }
    return {};
  }

  Result<void> wait_until_ready() {
    const Instant deadline = Now::read().instant + kStartTimeout;
    Readiness readiness(cluster_);
    while (!signal_.received()) {
      const Instant asked = Now::read().instant;
      Result<void> ready = check_started_etcd();
      if (ready) ready = readiness.check();
      for (std::vector<Running>* children : {&etcd_, &started_}) {
        for (Running& child : *children) {
          if (child.process.wait({})) return exit_error(child);
        }
      }
      // No waiting mends a fork.
      if (ready || ready.error().code == Error::damaged) return ready;
      if (Now::read().instant > deadline)
        return ready.within(fmt::format("the cluster is not ready after {} s", kStartTimeout / 1s));
      // Asking must not take the processor from nodes that are starting.
      signal_.pause(std::clamp<Duration>(Now::read().instant - asked, 25ms, 1s));
    }
    return fail("interrupted");
  }

  const ClusterFolder& cluster_;
  net::StopSignal signal_;
  std::vector<Running> started_;
  std::vector<Running> etcd_;
};

}  // namespace

Result<void> bring_up(const ClusterFolder& cluster, bool detach) {
  Launcher launcher(cluster);
  Result<void> started = launcher.start();
  if (started) {
    say("the cluster is up: started {} of {}", launcher.started(),
        count_of(cluster.nodes.size(), "node"));
    if (const auto url = cluster.console_url()) say("the console is at {}", *url);
    if (detach) return {};
    note("press Ctrl-C to stop");
    launcher.supervise();
  }
  BBOX_TRY(launcher.stop_started());
  return started;
}

Result<size_t> bring_down(const Path& folder) {
  const ClusterFolder cluster = BBOX_TRY(ClusterFolder::load_leniently(folder));
  for (const LocalNode& node : cluster.nodes) {
    if (node.fault) note("warning: {}", node.fault->message);
  }
  size_t stopped = 0;
  // Peers first: what they have in flight can then still be ordered.
  for (const msp::Role role : {msp::Role::peer, msp::Role::orderer}) {
    std::vector<Running> running;
    for (const LocalNode& node : cluster.nodes) {
      if (node.settings.role == role)
        add_if_running(node, &LocalNode::pid_whatever_its_settings, running);
    }
    BBOX_TRY(stop(running));
    stopped += running.size();
  }
  std::vector<Running> members;
  for (const LocalEtcd& member : cluster.etcd) add_if_running(member, &LocalEtcd::pid, members);
  BBOX_TRY(stop_etcd(members));
  return stopped;
}

}  // namespace bbox::cli

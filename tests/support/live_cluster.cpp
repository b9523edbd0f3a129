#include "tests/support/live_cluster.h"

#include <csignal>

#include <arpa/inet.h>
#include <boost/json/parse.hpp>
#include <sys/socket.h>

#include "cli/cluster/status.h"
#include "core/strings.h"
#include "net/sensors/udp.h"

namespace bbox::test {

Job::Job(const Words& arguments, const Path& program)
    : process_(must(Process::spawn(program, arguments, folder_ / "out", folder_ / "err"))) {}

Job::~Job() {
  process_.signal(SIGKILL);
  process_.wait(10s);
}

Outcome Job::finish() {
  process_.wait(300s);
  return {process_.exit_status().value_or(-1), output(), contents_of(folder_ / "err")};
}

Outcome run(const Words& arguments, const Path& program) {
  return Job(arguments, program).finish();
}

std::string output_of(const Words& arguments, const Path& program) {
  Outcome outcome = run(arguments, program);
  if (outcome.status != 0)
    throw std::runtime_error(
        fmt::format("bbox {} exited {}: {}", arguments.front(), outcome.status, outcome.err));
  return std::move(outcome.out);
}

std::string tool_output(const Words& words) {
  Outcome outcome = Job(words, "/usr/bin/env").finish();
  if (outcome.status != 0)
    throw std::runtime_error(
        fmt::format("{} exited {}: {}{}", words.front(), outcome.status, outcome.out, outcome.err));
  return std::move(outcome.out);
}

std::map<std::string, std::string> help_pages(const Path& program) {
  std::map<std::string, std::string> pages;
  for (std::vector<Words> unread{{}}; !unread.empty();) {
    Words words = std::move(unread.back());
    unread.pop_back();
    const std::string command = words.empty() ? "bbox" : "bbox " + join(words, " ");
    words.emplace_back("--help");
    const std::string_view page = pages[command] = output_of(words, program);
    for (const std::string_view line :
         split(page.substr(std::min(page.find("Subcommands:\n"), page.size())), '\n')) {
      if (!line.starts_with("  ") || line.at(2) == ' ') continue;
      words.back() = line.substr(2, line.find(' ', 2) - 2);
      unread.push_back(words);
    }
  }
  return pages;
}

boost::json::value HttpAnswer::json() const { return boost::json::parse(body); }

Descriptor connect_and_send(const Address& address, ByteView bytes) {
  Descriptor socket(::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0));
  const timeval timeout{30, 0};
  ::setsockopt(socket.get(), SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout);
  sockaddr_in remote{};
  remote.sin_family = AF_INET;
  remote.sin_port = htons(address.port);
  ::inet_pton(AF_INET, address.host.c_str(), &remote.sin_addr);
  if (::connect(socket.get(), reinterpret_cast<sockaddr*>(&remote), sizeof remote) != 0)
    return Descriptor();
  ::send(socket.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
  return socket;
}

HttpAnswer http_exchange(const Address& address, ByteView request) {
  const Descriptor socket = connect_and_send(address, request);
  std::string answer;
  std::array<char, 4096> piece{};
  for (ssize_t size = 0; (size = ::recv(socket.get(), piece.data(), piece.size(), 0)) > 0;)
    answer.append(piece.data(), static_cast<size_t>(size));
  const size_t gap = answer.find("\r\n\r\n");
  if (gap == std::string::npos) return {};
  return {std::stoi(answer.substr(answer.find(' '))), answer.substr(0, gap),
          answer.substr(gap + 4)};
}

HttpAnswer http_get(const Address& address, const std::string& target) {
  return http_exchange(
      address, fmt::format("GET {} HTTP/1.1\r\nHost: {}\r\nConnection: close\r\n\r\n", target,
                           address.text()));
}

Job stream_from(const Address& peer, const std::string& query, const std::string& header) {
  return Job({"curl", "--silent", "--no-buffer", "--noproxy", "*", "--header", header,
              fmt::format("http://{}/v1/events{}", peer.text(), query)},
             "/usr/bin/env");
}

bool commits_new_readings(const Address& peer) {
  const boost::json::value before = http_get(peer, "/v1/status").json();
  const uint64_t heard = number_at(before, "readings") + number_at(before, "spooled");
  return eventually(
      [&] { return number_at(http_get(peer, "/v1/status").json(), "readings") > heard; });
}

std::string consensus_under_test() {
  const char* name = ::secure_getenv("BBOX_TEST_CONSENSUS");
  return name != nullptr ? name : "raft";
}

LiveCluster::LiveCluster(const Words& options, bool start, uint16_t ports, Path program)
    : ports_(ports), program_(std::move(program)) {
  Words words{"cluster", "init", folder(), "--base-port", std::to_string(ports_[0].port)};
  if (std::ranges::count(options, "--consensus") == 0)
    words.insert(words.end(), {"--consensus", consensus_under_test()});
  for (const std::string& option : options)
    words.push_back(under_pbft() && words.back() == "--orderers" && option == "1" ? "4" : option);
  test::output_of(words, program_);
  if (start) up();
}

LiveCluster::~LiveCluster() {
  try {
    down();
    if (!::testing::Test::HasFailure() && std::uncaught_exceptions() == 0) return;
    for (const cli::LocalNode& local : must(cli::ClusterFolder::load(folder())).nodes) {
      if (path_exists(local.log()))
        fmt::print("--- {}\n{}", local.name(), contents_of(local.log()));
    }
  } catch (const std::exception& error) {
    ADD_FAILURE() << error.what();
  }
}

Words LiveCluster::with(Words words) const {
  words.insert(words.end(), {"--cluster", folder()});
  return words;
}

void LiveCluster::up() const { test::output_of({"cluster", "up", folder(), "--detach"}, program_); }
void LiveCluster::down() const { test::output_of({"cluster", "down", folder()}, program_); }

void LiveCluster::catch_up() const {
  const cli::ClusterFolder cluster = must(cli::ClusterFolder::load(folder()));
  const cli::Session session = must(cluster.open_as_reader());
  cli::Readiness readiness(cluster);
  Result<void> ready;
  eventually([&] {
    for (const cli::LocalNode& local : cluster.nodes) {
      if (session.config().node(local.name()) != nullptr && !local.pid())
        throw std::runtime_error(local.name() + " has died");
    }
    ready = readiness.check();
    return static_cast<bool>(ready);
  });
  must(ready);
}

boost::json::array LiveCluster::nodes() const {
  return boost::json::parse(test::output_of({"cluster", "status", folder(), "--json"}, program_))
      .at("nodes")
      .as_array();
}

boost::json::value LiveCluster::node(const std::string& name) const {
  for (const auto& entry : nodes()) {
    if (text_at(entry, "name") == name) return entry;
  }
  throw std::runtime_error("no node " + name);
}

Address LiveCluster::address(const std::string& name, std::string_view field) const {
  return must(Address::parse(text_at(node(name), field)));
}

Words LiveCluster::orderers() const {
  Words names;
  for (const cli::LocalNode& local : must(cli::ClusterFolder::load(folder())).nodes) {
    if (local.settings.role == msp::Role::orderer) names.push_back(local.name());
  }
  return names;
}

std::string LiveCluster::leader() const {
  std::string name;
  eventually([&] {
    for (const auto& entry : nodes())
      name = flag_at(entry, "leader") ? text_at(entry, "name") : name;
    return !name.empty();
  });
  return name;
}

bool LiveCluster::heads_agree() const {
  std::set<std::string> heads;
  for (const auto& entry : nodes()) {
    if (flag_at(entry, "running")) heads.insert(text_at(entry, "head"));
  }
  return heads.size() == 1;
}

void LiveCluster::signal(const std::string& name, int number) const {
  const cli::ClusterFolder cluster = must(cli::ClusterFolder::load(folder()));
  Process process = must(
      Process::find(must(std::ranges::find(cluster.nodes, name, &cli::LocalNode::name)->pid())));
  process.signal(number);
  if (number != SIGSTOP && number != SIGCONT && !process.wait(30s))
    throw std::runtime_error(name + " does not end");
}

Outcome LiveCluster::verify(const std::string& name, const Words& options) const {
  Words words{"ledger",    "verify",
              "--data",    folder() / name / "data",
              "--genesis", folder() / "genesis.block"};
  words.insert(words.end(), options.begin(), options.end());
  return test::run(words, program_);
}

void LiveCluster::broadcast(ByteView datagram, const std::string& group) const {
  std::vector<Address> receivers;
  std::vector<net::UdpSender::Outbound> outbound;
  for (const cli::LocalNode& local : must(cli::ClusterFolder::load(folder())).nodes) {
    if (local.settings.group.value != group) continue;
    outbound.push_back({receivers.size(), datagram});
    receivers.push_back(local.settings.peer.udp.front().value);
  }
  must(must(net::UdpSender::open(receivers)).send(outbound));
}

std::string commands_in(const std::string& page, const std::string& heading) {
  const std::string text = contents_of(Path(BBOX_SOURCE_DIR) / "docs" / page);
  std::string commands;
  bool wanted = heading.empty();
  bool inside = false;
  for (const std::string_view line : split(text, '\n')) {
    if (line.starts_with("```")) {
      inside = line == "```sh";
    } else if (inside) {
      if (wanted) commands += std::string(line) + "\n";
    } else if (line.starts_with('#') && !heading.empty()) {
      wanted = line.ends_with("# " + heading);
    }
  }
  if (commands.empty()) throw std::runtime_error(page + " has no commands under " + heading);
  return commands;
}

Outcome shell(const LiveCluster& cluster, const std::string& script) {
  const std::string setup =
      fmt::format("set -e; cd '{}'; PATH='{}':$PATH\n", cluster.scratch().path().string(),
                  cluster.program().parent_path().string());
  return Job({"-c", setup + script}, "/bin/bash").finish();
}

}  // namespace bbox::test

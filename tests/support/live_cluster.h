// The built binary, run as a user runs it: separate processes and real sockets.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "cli/client/json_fields.h"
#include "core/process.h"
#include "tests/support/fixtures.h"

namespace bbox::test {

using cli::array_at;
using cli::flag_at;
using cli::number_at;
using cli::text_at;
using Words = std::vector<std::string>;

struct Outcome {
  int status = -1;
  std::string out;
  std::string err;
};

// A program running in the background. It is killed at the end of its life.
class Job {
 public:
  explicit Job(const Words& arguments, const Path& program = BBOX_BINARY);
  Job(const Job&) = delete;
  Job& operator=(const Job&) = delete;
  ~Job();

  void signal(int number) const { process_.signal(number); }
  uint64_t pid() const { return static_cast<uint64_t>(process_.pid()); }
  std::string output() const { return contents_of(folder_ / "out"); }
  std::string errors() const { return contents_of(folder_ / "err"); }
  Outcome finish();

 private:
  TempFolder folder_;
  Process process_;
};

Outcome run(const Words& arguments, const Path& program = BBOX_BINARY);
// The output of a command that must succeed.
std::string output_of(const Words& arguments, const Path& program = BBOX_BINARY);
// The same for another program, which the first word names.
std::string tool_output(const Words& words);

// What --help says of each command and group of commands, by its words, such as "bbox key new".
std::map<std::string, std::string> help_pages(const Path& program = BBOX_BINARY);

struct HttpAnswer {
  int status = 0;
  std::string head;
  std::string body;

  boost::json::value json() const;
};

// Empty if nothing listens there.
Descriptor connect_and_send(const Address& address, ByteView bytes);

// Status 0 if nothing listens there.
HttpAnswer http_exchange(const Address& address, ByteView request);
HttpAnswer http_get(const Address& address, const std::string& target);
// Follows /v1/events. The job's output is the stream so far.
Job stream_from(const Address& peer, const std::string& query,
                const std::string& header = "Accept: */*");

// Whether this peer comes to commit more readings than it has heard so far. Nodes that are gone by
// now can have had no part in that.
bool commits_new_readings(const Address& peer);

// The engine of every LiveCluster: BBOX_TEST_CONSENSUS, or else raft. CTest runs each test under
// every one.
std::string consensus_under_test();
inline bool under_pbft() { return consensus_under_test() == "pbft"; }

class LiveCluster {
 public:
  // Runs `cluster init` with the options, and then `cluster up` unless told not to. Under PBFT
  // a single orderer means as few as will do.
  explicit LiveCluster(const Words& options = {}, bool start = true,
                       uint16_t ports = PortRange::kSize, Path program = BBOX_BINARY);
  LiveCluster(const LiveCluster&) = delete;
  LiveCluster& operator=(const LiveCluster&) = delete;
  ~LiveCluster();

  // The binary that runs its commands, and with that the nodes that they start.
  const Path& program() const { return program_; }
  void use(Path program) { program_ = std::move(program); }

  const TempFolder& scratch() const { return scratch_; }
  const PortRange& ports() const { return ports_; }
  Path folder() const { return scratch_ / "plant"; }
  // The words with --cluster after them.
  Words with(Words words) const;
  Outcome run(const Words& words) const { return test::run(with(words), program_); }
  std::string output_of(const Words& words) const { return test::output_of(with(words), program_); }

  void up() const;
  // Until every node has the blocks that any has now. --wait asks only the sensors' own peers.
  // Starts no node, and throws if one that has not been revoked is not running.
  void catch_up() const;
  void down() const;
  // From `cluster status --json`.
  boost::json::array nodes() const;
  boost::json::value node(const std::string& name) const;
  Address address(const std::string& name, std::string_view field) const;
  Words orderers() const;
  std::string leader() const;
  bool heads_agree() const;

  // Waits for the process to end, unless the signal only stops or continues it.
  void signal(const std::string& name, int number) const;
  Outcome verify(const std::string& name, const Words& options = {}) const;
  void broadcast(ByteView datagram, const std::string& group = "group1") const;

 private:
  TempFolder scratch_;
  PortRange ports_;
  Path program_;
};

// The shell commands on a page of the manual, or in the section under one of its headings.
std::string commands_in(const std::string& page, const std::string& heading = "");

// Runs bash in the cluster's scratch folder, with its program on the path.
Outcome shell(const LiveCluster& cluster, const std::string& script);

}  // namespace bbox::test

// Faults that need no liar: of the network, of clocks, and of processes and their disks.
#pragma once

#include "tests/simulation/scenario.h"
#include "tests/support/sim_cluster.h"

namespace bbox::test {

// Each run has only some kinds of fault, since one kind can hide what another would bring out. Some
// strike at random, and some lie in wait for the worst moment.
class Nemesis {
 public:
  Nemesis(SimCluster& cluster, Tally& tally);

  // Called for each crash.
  std::function<void(const std::string& node)> on_crash;

  // Perhaps strikes, and perhaps mends.
  void act();
  // Sees each message, and may cut it short. False drops it.
  bool overhear(const std::string& from, const std::string& to, pb::Message& message);
  // Whether an ambush is ready to be sprung by act().
  bool poised() const { return !victim_.empty(); }
  // Ends all faults for good.
  void relent();

 private:
  enum class Fault : uint8_t {
    crash,
    blackout,
    freeze,
    isolate,
    cut_one_way,
    split,
    skew,
    // Ambushes.
    depose_the_elected,
    reboot_a_voter,
    lone_decider,
    starve_new_terms,
    kinds
  };

  bool enabled(Fault fault) const { return std::ranges::count(faults_, fault) != 0; }
  std::string any_node();
  void strike(Fault fault);
  void spring();
  void crash(const std::string& name);
  void split();
  void mend();
  bool overhear_pbft(const std::string& from, const std::string& to, const pb::Message& message);
  void overhear_raft(const std::string& from, const pb::Message& message);
  void starve(const std::string& from, pb::Message& message);
  void aim(Fault ambush, const std::string& victim);

  SimCluster& cluster_;
  Tally& tally_;
  Random& random_;
  std::vector<Fault> faults_;
  double temper_;
  Duration mend_at_{};

  Fault ambush_ = Fault::kinds;
  std::string victim_;
  uint64_t last_epoch_ = 0;
  // The last Raft term that has been seen, and when its leader is to fall if it is being starved.
  uint64_t starved_term_ = 0;
  std::optional<Duration> fall_at_;
  // In this view, commit votes reach this orderer alone, and it can tell nobody what it decides.
  std::string decider_;
  std::optional<uint64_t> decider_view_;
};

}  // namespace bbox::test

// What this peer can truthfully say of a version, and whether the ledger still needs to hear it.
#pragma once

#include "ledger/ledger.h"
#include "peer/hearing/hearing.h"
#include "peer/hearing/recent_set.h"

namespace bbox::peer {

class Witness {
 public:
  // A peer has caught up while it holds every block that the orderers reported so long ago.
  static constexpr Duration kLongestLag = 1s;

  // `salt` must be secret.
  Witness(const ledger::Ledger& ledger, const Digest& salt) : ledger_(ledger), salt_(salt) {}

  void serve(NodeId self, msp::Group group);
  const msp::Group& group() const { return group_; }
  // Whether the rules in force ask for more than what was heard.
  bool gives_proofs() const { return ledger_.config().rules >= msp::kProofRules; }

  // `due` is the height that the orderers report, if they have a leader.
  void follow(std::optional<Height> due, Instant now);
  bool caught_up(Instant now) const { return current_at_ && now - *current_at_ <= kLongestLag; }

  // `known` is the newest index whose key the peer has.
  Hearing hearing_of(const Frame& frame, Stamp received, uint32_t known, Instant now) const;

  ledger::Testimony of_heard(const ledger::Sensor& sensor, uint32_t index, const Hearing& hearing,
                             Instant now) const;
  // Of a version in a proposal that is not in the spool's memory. The peer remembers what it
  // vouches for, since it is about to learn a later key, and may be asked again.
  struct Knowledge {
    uint32_t newest = 0;
    // A frame that is not verified yet may hold a later key.
    bool key_pending = false;
    // It may have heard the version, and hold it on disk only.
    bool frames_on_disk = false;
  };
  ledger::Stance of_unheard(const ledger::Sensor& sensor, const ledger::Reading& reading,
                            Knowledge knowledge, Instant now);

  // Whether a frame should stay in the spool although the ledger has this version of it.
  bool can_add_to(const ledger::Judged& version, std::span<const ledger::Judged> rivals,
                  const ledger::Sensor& sensor, const Hearing& hearing) const;
  // Whether the ledger lacks the frame, or this peer's word on it.
  Result<bool> is_wanted(const Frame& frame, const Hearing& hearing) const;
  NodeId self() const { return self_; }

 private:
  struct Lap {
    Height due;
    Instant began;
  };

  uint64_t fingerprint(const SensorId& sensor, uint32_t index, Content content) const;

  const ledger::Ledger& ledger_;
  Digest salt_;
  NodeId self_;
  msp::Group group_;
  std::optional<Lap> lap_;
  // The last moment for which the ledger is known to be whole.
  std::optional<Instant> current_at_;
  // Versions first seen in a proposal, in time. The flag says that the vouch was provisional.
  RecentSet sightings_;
};

}  // namespace bbox::peer

#include "tests/simulation/proof_checker.h"

#include "core/strings.h"
#include "ledger/audit/audit.h"
#include "ledger/state/proof.h"
#include "ledger/state/status_changes.h"
#include "tests/simulation/checkers.h"
#include "tests/support/fixtures.h"

namespace bbox::test {

using ledger::Stance;
using ledger::Status;

void ProofChecker::check_statement(const std::string& peer, const ledger::Transaction& proposal,
                                   const pb::Endorsement& endorsement) const {
  const ledger::ReadingBatch& batch = proposal.readings();
  const msp::Config& config = cluster_.network().config();
  if (config.peer(batch.proposer)->group != config.node(peer)->group) return;
  const auto statement = must(decode<pb::Statement>(endorsement.statement()));
  for (const ledger::Run& run : batch.runs) {
    for (size_t i = run.first; i < run.end && (run.flags & sensor::kSealed) != 0; ++i) {
      const auto id = VersionId::of(run.sensor, batch.readings[i].index, batch.readings[i].content);
      const auto [heard, stance] = ledger::testimony_at(statement, i);
      require(!heard || log_.has_heard(peer, id), "{} says that it heard {}", peer, id.text());
      if (stance == Stance::objects) ++tally_["objections"];
      if (stance == Stance::abstains) ++tally_["abstentions"];
      if (stance == Stance::vouches_provisionally)
        ++tally_["vouches of peers that had not caught up"];
      if (stance == Stance::objects || stance == Stance::abstains) continue;
      require(!log_.was_told(peer, id), "{} vouches for {}, though it had received a later key",
              peer, id.text());
      require(stance != Stance::vouches || !log_.ledger_had_told(peer, id),
              "{} vouches for {}, though it was behind a ledger that had a later key", peer,
              id.text());
    }
  }
}

ProofChecker::Statuses ProofChecker::statuses_in(const ledger::Ledger& ledger) {
  Statuses statuses;
  for (size_t number = 0; number < ledger.registry().chains(); ++number) {
    const ledger::Sensor& sensor = ledger.registry().at(number);
    for (ledger::Judged& item : must(ledger.history().read(sensor, {0, SIZE_MAX, true})).items) {
      const auto id = VersionId::of(sensor.id(), item.version.index(), item.content());
      require(statuses.emplace(id, std::move(item)).second, "{} is there twice", id.text());
    }
  }
  return statuses;
}

void ProofChecker::check_ledger(const ledger::Ledger& ledger) {
  if (ledger.tip().height <= checked_) return;
  checked_ = ledger.tip().height;
  for (size_t number = 0; number < ledger.registry().chains(); ++number)
    log_.committed(ledger.registry().at(number).id(), ledger.registry().at(number).newest.index);
  const Statuses statuses = statuses_in(ledger);
  for (const VersionId& id : confirmed_)
    require(statuses.at(id).status == Status::confirmed, "{} is no longer confirmed", id.text());
  std::set<std::pair<SensorId, uint32_t>> served;
  for (const auto& [id, item] : statuses) {
    require(!is_served(item.status) || served.emplace(id.sensor, id.index).second,
            "{} is served beside a rival", id.text());
    if (item.status == Status::confirmed && confirmed_.insert(id).second)
      check_confirmed(ledger, id, item.version);
  }
}

std::string ProofChecker::group_of(const ledger::Version& version) const {
  return cluster_.network().config().peer({version.proposer()})->group;
}

bool ProofChecker::majority_could(Act act, const std::string& group, const VersionId& id) const {
  const msp::Config& config = cluster_.network().config();
  const auto could = std::ranges::count_if(config.peers_of(group), [&](const msp::Node* peer) {
    return liars_.contains(peer->name) ||
           (!log_.was_told(peer->name, id) &&
            (act == Act::vouch ? !log_.ledger_had_told(peer->name, id)
                               : log_.has_heard(peer->name, id)));
  });
  return std::cmp_greater_equal(could, config.majority_of(group));
}

// True readings are held to the same rule, since no peer can tell them from fakes.
void ProofChecker::check_confirmed(const ledger::Ledger& ledger, const VersionId& id,
                                   const ledger::Version& version) const {
  const ledger::Sensor& sensor = *ledger.registry().find(id.sensor);
  const auto could_prove = [&](const std::string& group) {
    const auto witnesses =
        std::ranges::count_if(ledger.config().peers_of(group), [&](const msp::Node* peer) {
          return liars_.contains(peer->name) || log_.has_heard(peer->name, id);
        });
    return majority_could(Act::vouch, group, id) &&
           witnesses >= ledger.config().group(group)->min_witnesses;
  };
  require(
      could_prove(sensor.group.text()) ||
          std::ranges::any_of(sensor.rare->handovers, could_prove, &ledger::Sensor::Handover::from),
      "{} is confirmed, though no majority could vouch for it, or too few heard it", id.text());

  const ledger::Block block = must(ledger.chain().block_at({version.height()}));
  for (const pb::Endorsement& endorsement :
       block.transactions.at(version.transaction())->endorsements()) {
    const msp::Node& peer =
        *ledger.config().peer({must(decode<pb::Statement>(endorsement.statement())).peer()});
    require(peer.group != group_of(version) || liars_.contains(peer.name) ||
                !log_.was_told(peer.name, id),
            "{} is confirmed, though {} answered and had received a later key", id.text(),
            peer.name);
  }
  ++tally_[log_.is_true(id) ? "true readings confirmed" : "fakes confirmed, as the limits allow"];
}

void ProofChecker::check_the_end(const Names& honest_peers) {
  const ledger::Ledger& first = cluster_.peer(*honest_peers.begin()).ledger();
  check_ledger(first);
  const Statuses statuses = statuses_in(first);
  ledger::StatusCounts counts{};
  for (const auto& [id, item] : statuses) {
    ++counts.at(static_cast<size_t>(item.status));
    if (item.status != Status::confirmed)
      ++tally_[fmt::format("{} {}", log_.is_true(id) ? "true readings" : "fakes",
                           name_of(item.status))];
  }
  for (const std::string& peer : honest_peers) {
    const auto same = [](const auto& one, const auto& other) {
      return one.first == other.first && one.second.status == other.second.status &&
             one.second.version.SerializeAsString() == other.second.version.SerializeAsString();
    };
    require(std::ranges::equal(statuses, statuses_in(cluster_.peer(peer).ledger()), same),
            "{} has other statuses than its fellows", peer);
    check_nothing_lost(peer, statuses);
  }
  check_nothing_hidden(honest_peers, statuses);
  check_status_changes(first, statuses);
  MemoryStore scratch;
  const auto report = must(
      ledger::audit(cluster_.disk(*honest_peers.begin()), scratch, cluster_.network().genesis()));
  require(report.statuses == counts, "an audit counts other statuses than a query gives");
}

void ProofChecker::check_all_are_true_and_served(const ledger::Ledger& ledger) const {
  for (const auto& [id, item] : statuses_in(ledger)) {
    require(log_.is_true(id), "{} is on the ledger", id.text());
    require(is_served(item.status), "{} is {}", id.text(), name_of(item.status));
  }
  require(!must(ledger.alarms_above({})), "there is an alarm");
}

void ProofChecker::check_nothing_lost(const std::string& peer, const Statuses& statuses) const {
  const ledger::Ledger& ledger = cluster_.peer(peer).ledger();
  const std::string& group = ledger.config().node(peer)->group;
  for (const AirLog::Reception& heard : log_.receptions(peer)) {
    const VersionId& id = heard.version;
    const ledger::Sensor* sensor = ledger.registry().find(id.sensor);
    if (!log_.is_true(id) || sensor == nullptr || id.index < sensor->lowest_index) continue;
    // Frames of a sensor that was not yet its group's are held in memory.
    const bool due = sensor->group == group
                         ? heard.own || !heard.restarted
                         : heard.own && id.index < sensor->rare->handovers.front().below;
    if (!due) continue;
    const bool capped = heard.rivals >= ledger::versions_per_peer(msp::kProofRules);
    require(capped || statuses.contains(id), "{} heard {}, which is lost", peer, id.text());
    if (!statuses.contains(id)) ++tally_["true frames dropped behind nine rivals"];
  }
}

void ProofChecker::check_nothing_hidden(const Names& honest_peers, const Statuses& statuses) const {
  const ledger::Ledger& ledger = cluster_.peer(*honest_peers.begin()).ledger();
  std::map<std::pair<VersionId, std::string>, Names> witnesses;  // by version and group
  for (const std::string& peer : honest_peers) {
    for (const AirLog::Reception& heard : log_.receptions(peer)) {
      if (heard.own && heard.in_time &&
          heard.rivals < ledger::versions_per_peer(msp::kProofRules) && log_.is_true(heard.version))
        witnesses[{heard.version, ledger.config().node(peer)->group}].insert(peer);
    }
  }
  for (const auto& [heard, peers] : witnesses) {
    const auto& [id, group] = heard;
    const ledger::Sensor& sensor = *ledger.registry().find(id.sensor);
    const bool handed_over =
        sensor.group != group && id.index >= sensor.rare->handovers.front().below;
    if (peers.size() < ledger.config().majority_of(group) || !sensor.sealed() ||
        id.index >= sensor.newest.index || id.index < sensor.lowest_index || handed_over)
      continue;
    bool matched = false;
    std::string versions;
    for (auto rival = statuses.lower_bound({id.sensor, id.index, {}, {}});
         rival != statuses.end() && rival->first.sensor == id.sensor &&
         rival->first.index == id.index;
         ++rival) {
      const ledger::Version& version = rival->second.version;
      versions += fmt::format("\n{} is {}, from node {} in block {}, with {} witnesses",
                              rival->first.payload, name_of(rival->second.status),
                              version.proposer(), version.height(), version.witnesses());
      if (rival->first == id || rival->second.seal != ledger::Seal::matches) continue;
      matched =
          matched || std::ranges::any_of(ledger.config().groups, [&](const msp::Group& other) {
            return majority_could(Act::vouch, other.name, rival->first) ||
                   majority_could(Act::witness, other.name, rival->first);
          });
    }
    require(matched || is_served(statuses.at(id).status),
            "{} is hidden, though {} heard it in time{}", id.text(),
            join(std::vector(peers.begin(), peers.end()), ", "), versions);
  }
}

// The changes that the event stream reports must add up to the statuses that queries give.
void ProofChecker::check_status_changes(const ledger::Ledger& ledger, const Statuses& statuses) {
  std::map<std::tuple<SensorId, uint32_t, uint32_t>, Status> told;
  for (ledger::Place place{{1}, 0}; place.height <= ledger.tip().height;
       place = {place.height.next(), 0}) {
    const ledger::Block block = must(ledger.chain().block_at(place.height));
    const pb::BlockOutcome outcomes = must(ledger.outcome_at(place.height));
    for (const pb::TransactionOutcome& outcome : outcomes.transactions()) {
      const ledger::ReadingBatch& batch = block.transactions.at(place.position)->readings();
      for (const ledger::TouchedIndex& touched : indexes_touched(batch, outcome)) {
        const ledger::Sensor& sensor = *ledger.registry().find(touched.sensor);
        for (const auto& [nth, from, to] :
             must(status_changes(ledger.history(), sensor, touched, place))) {
          Status& known = told[{touched.sensor, touched.index, nth}];
          require(known == from.value_or(Status::recorded), "a change at index {} went untold",
                  touched.index);
          known = to;
        }
      }
      ++place.position;
    }
  }
  for (const auto& [id, item] : statuses)
    require(told[{id.sensor, id.index, item.nth}] == item.status,
            "the last change to {} went untold", id.text());
}

}  // namespace bbox::test

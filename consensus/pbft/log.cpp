#include "consensus/pbft/log.h"

namespace bbox::consensus::pbft {
namespace {

// A record's key is one of these, followed by a height or an orderer's id where there are several.
constexpr char kState = 's';
constexpr char kAnnouncement = 'n';
constexpr char kEntry = 'e';
constexpr char kBlock = 'b';
constexpr char kEvidence = 'x';

Bytes record_key(char kind, Height height) { return kind + big_endian(height.value); }

Error damaged_record(ByteView key) { return fail("the PBFT record {} is damaged", to_hex(key)); }

}  // namespace

Result<Log> Log::restore(const Journal& journal) {
  Log log;
  for (const auto& [key, value] : journal) {
    if (key == Bytes{kState}) {
      const auto state = decode<pb::PbftState>(value);
      if (!state) return damaged_record(key);
      log.era_ = state->era();
      log.view_ = {state->view()};
      log.changing_ = state->changing();
      log.stable_ = parse(state->stable());
      log.recovering_ = state->recovering();
    } else if (key == Bytes{kAnnouncement}) {
      if (!log.announcement_.ParseFromString(value)) return damaged_record(key);
    } else if (key.starts_with(kEntry)) {
      const auto record = decode<pb::PbftEntry>(value);
      if (!record) return damaged_record(key);
      Entry entry{parse(record->proposal()), nullptr, std::nullopt};
      if (record->has_prepared()) entry.prepared = parse(record->prepared());
      const Height height = entry.proposal.ballot.height;
      if (const auto block = journal.find(record_key(kBlock, height)); block != journal.end())
        entry.block = share(block->second);
      log.entries_.emplace(height, std::move(entry));
    } else if (key.starts_with(kEvidence) && key.size() == 1 + sizeof(uint32_t)) {
      const NodeId culprit{read_big_endian<uint32_t>(key.substr(1))};
      if (!log.evidence_[culprit].ParseFromString(value)) return damaged_record(key);
    }
  }
  return log;
}

const Entry* Log::accepted(Height height) const {
  const auto found = entries_.find(height);
  const bool current = found != entries_.end() && found->second.proposal.ballot.view == view_;
  return current ? &found->second : nullptr;
}

void Log::begin_era(uint64_t era, Height base) {
  for (auto entry = entries_.begin(); entry != entries_.end();) entry = erase(entry);
  era_ = era;
  view_ = {};
  changing_ = false;
  announcement_.Clear();
  changes_[{kAnnouncement}].reset();
  stabilise({base, {}, {}});
}

void Log::leave_for(View view) {
  BBOX_CHECK(view > view_);
  view_ = view;
  changing_ = true;
  state_changed_ = true;
}

void Log::enter(const NewViewPlan& plan, pb::PbftSigned announcement) {
  BBOX_CHECK(plan.view > view_ || (plan.view == view_ && changing_));
  view_ = plan.view;
  changing_ = false;
  state_changed_ = true;
  announcement_ = std::move(announcement);
  changes_[{kAnnouncement}] = announcement_.SerializeAsString();
  for (auto entry = entries_.upper_bound(plan.checkpoint.height); entry != entries_.end();) {
    const Digest* carried = plan.at(entry->first);
    const bool stands = carried != nullptr && *carried == entry->second.proposal.ballot.hash;
    entry = stands ? std::next(entry) : erase(entry);
  }
}

void Log::stabilise(Checkpoint checkpoint) {
  stable_ = std::move(checkpoint);
  state_changed_ = true;
}

void Log::begin_recovery() {
  recovering_ = true;
  state_changed_ = true;
}

void Log::end_recovery() {
  recovering_ = false;
  state_changed_ = true;
}

void Log::accept(Proposal proposal, SharedBytes block) {
  const Height height = proposal.ballot.height;
  BBOX_CHECK(proposal.ballot.view == view_ && !changing_ && accepted(height) == nullptr);
  Entry& entry = entries_[height];
  if (!entry.block) {
    changes_[record_key(kBlock, height)] = *block;
    entry.block = std::move(block);
  } else {
    BBOX_CHECK(entry.proposal.ballot.hash == proposal.ballot.hash);
  }
  entry.proposal = std::move(proposal);
  write(height, entry);
}

void Log::prepare(Prepared prepared) {
  Entry& entry = entries_.at(prepared.ballot.height);
  BBOX_CHECK(prepared.ballot == entry.proposal.ballot);
  entry.prepared = std::move(prepared);
  write(entry.proposal.ballot.height, entry);
}

void Log::keep(NodeId culprit, pb::PbftEquivocation proof) {
  changes_[kEvidence + big_endian(culprit.value)] = proof.SerializeAsString();
  must_write_ = true;
  evidence_.emplace(culprit, std::move(proof));
}

void Log::truncate(Height ledger) {
  for (auto at = entries_.begin(); at != entries_.end() && at->first <= ledger;) {
    if (at->first <= stable_.height) {
      at = erase(at);
      continue;
    }
    if (std::exchange(at->second.block, nullptr)) changes_[record_key(kBlock, at->first)].reset();
    ++at;
  }
}

void Log::write(Height height, const Entry& entry) {
  pb::PbftEntry record;
  *record.mutable_proposal() = encode(entry.proposal);
  if (entry.prepared) *record.mutable_prepared() = encode(*entry.prepared);
  changes_[record_key(kEntry, height)] = record.SerializeAsString();
  must_write_ = true;
}

std::map<Height, Entry>::iterator Log::erase(std::map<Height, Entry>::iterator entry) {
  changes_[record_key(kEntry, entry->first)].reset();
  if (entry->second.block) changes_[record_key(kBlock, entry->first)].reset();
  return entries_.erase(entry);
}

std::vector<Record> Log::take_changes() {
  std::vector<Record> records;
  if (std::exchange(state_changed_, false)) {
    pb::PbftState state;
    state.set_era(era_);
    state.set_view(view_.value);
    state.set_changing(changing_);
    *state.mutable_stable() = encode(stable_);
    state.set_recovering(recovering_);
    records.push_back({{kState}, state.SerializeAsString()});
  }
  if (!std::exchange(must_write_, false) && records.empty()) return records;
  for (auto& [key, value] : std::exchange(changes_, {})) records.push_back({key, std::move(value)});
  return records;
}

}  // namespace bbox::consensus::pbft

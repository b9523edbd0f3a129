#include "peer/hearing/parked_frames.h"

#include "ledger/store/keys.h"

namespace bbox::peer {
namespace {

constexpr size_t kParkedFramesPerStep = 4'096;
constexpr Duration kKeySweepInterval = 10s;

}  // namespace

Result<void> ParkedFrames::recover(const ledger::Store& store, KnownKeys& keys) {
  keys_ = BBOX_TRY(store.get_message<pb::LearntKeys>(ledger::keys::parked_keys()))
              .value_or(pb::LearntKeys());
  BBOX_TRY(store.scan(ledger::keys::parked_frames(), "", [&](ByteView, ByteView) -> Result<bool> {
    has_frames_ = true;
    return false;
  }));
  reconsider(keys);
  return {};
}

void ParkedFrames::reconsider(KnownKeys& keys) {
  hand_over_keys(keys);
  pass_again_ = has_frames_;
}

// A key stays parked until the ledger has passed it.
void ParkedFrames::hand_over_keys(KnownKeys& keys) {
  auto& parked = *keys_.mutable_keys();
  const auto spent = std::ranges::remove_if(parked, [&](const auto& entry) {
    const ledger::Sensor* sensor =
        registry_.find(SensorId::from(entry.sensor()).value_or(SensorId()));
    const auto key = ChainKey::from(entry.key());
    if (sensor == nullptr || !key) return !key;
    if (sensor->newest.index >= entry.index()) return true;
    keys.learn(*sensor, {entry.index(), *key});
    return false;
  });
  keys_changed_ = keys_changed_ || !spent.empty();
  parked.erase(spent.begin(), spent.end());
}

Result<std::vector<WaitingFrame>> ParkedFrames::take_frames(const ledger::Store& store,
                                                            KnownKeys& keys, Instant now) {
  if (!keys_.keys().empty() && now >= next_sweep_) {
    next_sweep_ = now + kKeySweepInterval;
    hand_over_keys(keys);
  }
  std::vector<WaitingFrame> taken;
  if (!cursor_ && std::exchange(pass_again_, false)) {
    cursor_ = 0;
    has_frames_ = false;
  }
  if (!cursor_) return taken;

  size_t seen = 0;
  const ledger::Key prefix = ledger::keys::parked_frames();
  const auto sift = [&](ByteView key, ByteView value) -> Result<bool> {
    const auto segment = decode<pb::SpoolSegment>(value);
    if (!segment) return fail(Error::damaged, "the stored record {} is damaged", to_hex(key));
    pb::SpoolSegment rest;
    for (const pb::SpoolSegment::Heard& heard : segment->frames()) {
      const auto frame = Frame::parse(heard.frame());
      if (frame && registry_.admit(frame->sensor(), group_.name, frame->flags(), frame->index())) {
        taken.push_back({Bytes(frame->bytes()), Hearing::of(heard)});
      } else {
        *rest.add_frames() = heard;
      }
    }
    const auto number = read_big_endian<uint64_t>(key.substr(prefix.bytes.size()));
    if (rest.frames().empty()) {
      changes_.erase(ledger::keys::parked_frames(number));
    } else if (rest.frames_size() != segment->frames_size()) {
      changes_.put(ledger::keys::parked_frames(number), rest.SerializeAsString());
    }
    has_frames_ = has_frames_ || !rest.frames().empty();
    seen += 1 + static_cast<size_t>(segment->frames_size());
    if (seen >= kParkedFramesPerStep) cursor_ = number + 1;
    return !cursor_;
  };
  BBOX_TRY(store.scan(prefix, big_endian(std::exchange(cursor_, std::nullopt).value_or(0)), sift));
  // A block may change the sensors in the middle of a pass.
  has_frames_ = has_frames_ || cursor_.has_value();
  return taken;
}

void ParkedFrames::save(ledger::Batch& batch) {
  std::ranges::move(std::exchange(changes_.changes, {}), std::back_inserter(batch.changes));
  if (!std::exchange(keys_changed_, false)) return;
  keys_.keys().empty() ? batch.erase(ledger::keys::parked_keys())
                       : batch.put(ledger::keys::parked_keys(), keys_.SerializeAsString());
}

}  // namespace bbox::peer

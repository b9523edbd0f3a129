#include "cli/client/payload_keys.h"

#include "core/strings.h"
#include "ledger/blocks/handover.h"

namespace bbox::cli {
namespace {

pb::HandedState open_last_transfer(const json::value& details, const Credentials& credentials) {
  const auto transfer =
      decode<pb::SensorChanges>(from_base64(text_at(details, "last_transfer")).value_or(""));
  const auto sensor = transfer ? SensorId::from(transfer->sensor()) : std::nullopt;
  if (!transfer || !sensor) return {};
  std::vector<BoxOpener> openers;
  openers.reserve(credentials.group_keys.size() + credentials.keys.size());
  for (const SecretKey& key : credentials.group_keys) openers.push_back(BoxOpener::of(key));
  for (const PrivateKey& key : credentials.keys) openers.push_back(BoxOpener::of(key));
  for (const BoxOpener& opener : openers) {
    if (auto state = ledger::open_handover(*sensor, transfer->transfer().envelopes(), opener))
      return std::move(*state);
  }
  return {};
}

}  // namespace

PayloadKeys::PayloadKeys(const json::value& details, const Credentials& credentials) {
  const pb::HandedState handed = open_last_transfer(details, credentials);
  for (const json::value& entry : array_at(details, "chains")) {
    const auto reader_key = BoxKey::parse(text_at(entry, "reader_key"));
    Chain chain{SensorId::parse(text_at(entry, "id")).value_or(SensorId()),
                number_at(entry, "offset"),
                number_at(entry, "length"),
                {static_cast<uint32_t>(number_at(entry, "newest_index")),
                 ChainKey::parse(text_at(entry, "newest_key")).value_or(ChainKey())},
                reader_key.has_value(),
                std::nullopt};
    for (const pb::HandedState::Chain& other : handed.chains()) {
      if (other.sensor() == chain.id.view()) chain.key = SecretKey::from(other.payload_key());
    }
    for (const SecretKey& key : credentials.group_keys) {
      if (BoxOpener::of(key).key() == reader_key) chain.key = payload_key(key, chain.id);
    }
    chains_.push_back(chain);
  }
}

const PayloadKeys::Chain* PayloadKeys::chain_at(uint64_t index) const {
  const auto found = std::ranges::find_if(chains_, [&](const Chain& chain) {
    return index > chain.offset && index <= chain.offset + chain.length;
  });
  return found == chains_.end() ? nullptr : &*found;
}

void PayloadKeys::decrypt(json::object& reading) const {
  const uint64_t index = number_at(reading, "index");
  const Chain* chain = chain_at(index);
  const auto encrypted = from_base64(text_at(reading, "payload"));
  if (chain == nullptr || !chain->key || !encrypted) return;
  const Bytes payload = crypt_payload(*chain->key, chain->id,
                                      static_cast<uint32_t>(index - chain->offset), *encrypted);
  reading["payload"] = to_base64(payload);
  reading.erase("encrypted");
  if (is_utf8(payload)) reading["text"] = payload;
}

Result<pb::HandedState> PayloadKeys::handed_state() const {
  pb::HandedState state;
  for (const Chain& chain : chains_) {
    if (chain.encrypted && !chain.key)
      return fail(
          "the sensor's payloads are encrypted, and their group key is not at hand; name it under "
          "group_keys in the profile");
    pb::HandedState::Chain& handed = *state.add_chains();
    handed.set_sensor(chain.id.copy());
    handed.set_newest_index(chain.newest.index);
    handed.set_newest_key(chain.newest.key.copy());
    if (chain.key) handed.set_payload_key(chain.key->copy());
  }
  return state;
}

}  // namespace bbox::cli

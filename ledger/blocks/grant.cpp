#include "ledger/blocks/grant.h"

#include <algorithm>

#include "core/proto/padding.h"

namespace bbox::ledger {
namespace {

constexpr ByteView kGrantContext = "bbox/2/grant";

std::optional<Bytes> envelope_for(const BoxKey& recipient, const SecretKey& wrapping_key) {
  return seal_box(recipient, wrapping_key.view(), kGrantContext,
                  derive_key(wrapping_key, "bbox/2/envelope" + recipient.copy()));
}

// It is its own inverse.
Bytes wrap_tag_key(const SecretKey& wrapping_key, const SensorId& sensor, ByteView key) {
  return crypt_payload(wrapping_key, sensor, 0, key);
}

}  // namespace

std::vector<BoxKey> recipients_in(const msp::Config& config, const msp::Group& group) {
  std::vector<BoxKey> recipients;
  for (const msp::Node* peer : config.peers_of(group.name))
    recipients.push_back(box_key_of(peer->key));
  if (group.admin_key) recipients.push_back(box_key_of(*group.admin_key));
  // One member with a key that is no point must not keep the others from theirs.
  std::erase(recipients, BoxKey());
  std::ranges::sort(recipients);
  recipients.erase(std::ranges::unique(recipients).begin(), recipients.end());
  return recipients;
}

Result<void> add_grant(std::span<const GrantedKey> keys, const msp::Config& config,
                       const SecretKey& wrapping_key, pb::SensorChanges& changes) {
  if (keys.empty()) return {};
  const msp::Group& group = *BBOX_TRY(config.require_group(grantee_of(changes)));
  pb::Grant grant;
  for (const BoxKey& recipient : recipients_in(config, group)) {
    const auto box = envelope_for(recipient, wrapping_key);
    if (!box) continue;
    pb::Envelope& envelope = *grant.add_envelopes();
    envelope.set_recipient(recipient.copy());
    envelope.set_box(*box);
  }
  for (const auto& [sensor, key] : keys) {
    grant.mutable_sensors()->append(sensor.view());
    grant.mutable_tag_keys()->append(wrap_tag_key(wrapping_key, sensor, key.view()));
  }
  changes.set_grant(grant.SerializeAsString());
  return {};
}

Result<Grant> Grant::parse(ByteView bytes) {
  auto fields = is_padded(bytes, {}, 32) ? std::nullopt : decode<pb::Grant>(bytes);
  if (!fields) return fail("the grant of tag keys is malformed");
  Grant grant;
  grant.fields_ = *std::move(fields);
  const std::vector<BoxKey> recipients = grant.recipients();
  if (grant.fields_.sensors().size() != grant.size() * SensorId::kSize ||
      grant.fields_.tag_keys().size() != grant.size() * TagKey::kSize ||
      (!bytes.empty() && (grant.size() == 0 || recipients.empty())) ||
      std::ranges::adjacent_find(recipients, std::greater_equal()) != recipients.end())
    return fail("the grant of tag keys is malformed");
  return grant;
}

SensorId Grant::sensor(size_t position) const {
  return SensorId::read(ByteView(fields_.sensors()).substr(position * SensorId::kSize));
}

std::vector<BoxKey> Grant::recipients() const {
  std::vector<BoxKey> recipients;
  for (const pb::Envelope& envelope : fields_.envelopes())
    recipients.push_back(BoxKey::from(envelope.recipient()).value_or(BoxKey()));
  return recipients;
}

std::optional<SecretKey> Grant::open(const BoxOpener& opener) const {
  const auto envelope =
      std::ranges::find(fields_.envelopes(), opener.key().view(), &pb::Envelope::recipient);
  if (envelope == fields_.envelopes().end()) return std::nullopt;
  return SecretKey::from(opener.open(envelope->box(), kGrantContext).value_or(""));
}

TagKey Grant::unwrap(size_t position, const SecretKey& wrapping_key) const {
  const ByteView wrapped =
      ByteView(fields_.tag_keys()).substr(position * TagKey::kSize, TagKey::kSize);
  return TagKey::read(wrap_tag_key(wrapping_key, sensor(position), wrapped));
}

bool Grant::reaches(std::span<const BoxKey> members, const SecretKey& wrapping_key) const {
  return std::ranges::all_of(members, [&](const BoxKey& member) {
    const auto due = envelope_for(member, wrapping_key);
    const auto found =
        std::ranges::find(fields_.envelopes(), member.view(), &pb::Envelope::recipient);
    return !due || (found != fields_.envelopes().end() && found->box() == *due);
  });
}

}  // namespace bbox::ledger

#include "cli/client/tag_keys.h"

#include <unordered_map>

#include "core/random.h"
#include "core/text/encoding.h"

namespace bbox::cli {
namespace {

std::optional<SecretKey> open_grant(const ledger::Grant& sealed,
                                    std::span<const BoxOpener> openers) {
  for (const BoxOpener& opener : openers) {
    if (auto wrapping_key = sealed.open(opener)) return wrapping_key;
  }
  return std::nullopt;
}

}  // namespace

Result<TagKey> load_tag_key(const Path& file) {
  const auto is_digit = [](char c) { return std::isxdigit(static_cast<uint8_t>(c)) != 0; };
  const std::string name = file.filename();
  if (!path_exists(file) &&
      std::cmp_greater(std::ranges::count_if(name, is_digit), TagKey::kSize)) {
    return fail(Error::usage,
                "--tag-key takes the name of a file that holds the key, since others can read a "
                "command line");
  }
  std::string text = BBOX_TRY(read_text_file(file, 1'024));
  std::erase_if(text, [](char c) { return c == ' ' || c == '\t' || c == '\n'; });
  const auto key = TagKey::parse(text);
  if (!key)
    return fail("{} is not a tag key, which is {} hex digits", file.string(), 2 * TagKey::kSize);
  return *key;
}

Result<void> grant(std::span<const ledger::GrantedKey> keys, const msp::Config& config,
                   pb::Payload& payload) {
  return ledger::add_grant(keys, config, SecretKey::read(secure_random(SecretKey::kSize)),
                           *payload.mutable_sensors());
}

Result<pb::Payload> enrolment_change(const ledger::Enrolments& enrolments, const std::string& group,
                                     const msp::Config& config) {
  pb::Payload payload = ledger::enrolment_change(group, enrolments.sensors);
  BBOX_TRY(grant(enrolments.tag_keys, config, payload));
  return payload;
}

void TagKeySearch::add(const json::value& details) {
  for (const json::value& chain : array_at(details, "chains")) {
    const auto id = SensorId::parse(text_at(chain, "id"));
    const auto check = ledger::TagCheck::parse(text_at(chain, "tag_check"));
    if (!id || !check || flag_at(chain, "closed")) continue;
    wanted_.emplace_back(*id, *check);
    first_block_ = std::min(first_block_, std::max<uint64_t>(number_at(chain, "enrolled_in"), 1));
  }
}

Result<std::vector<ledger::GrantedKey>> TagKeySearch::run(Session& session,
                                                          const std::string& group,
                                                          const Credentials& credentials) const {
  std::vector<ledger::GrantedKey> keys;
  if (wanted_.empty()) return keys;
  std::vector<BoxOpener> openers;
  openers.reserve(credentials.keys.size());
  for (const PrivateKey& key : credentials.keys) openers.push_back(BoxOpener::of(key));
  const std::unordered_map<SensorId, ledger::TagCheck> checks(wanted_.begin(), wanted_.end());
  std::unordered_map<SensorId, TagKey> found;
  const auto take = [&](const json::value& entry) {
    const auto sealed = ledger::Grant::parse(from_base64(text_at(entry, "grant")).value_or(""));
    const auto wrapping_key = sealed ? open_grant(*sealed, openers) : std::nullopt;
    for (size_t position = 0; wrapping_key && position < sealed->size(); ++position) {
      const auto check = checks.find(sealed->sensor(position));
      if (check == checks.end()) continue;
      const TagKey key = sealed->unwrap(position, *wrapping_key);
      if (ledger::tag_check_of(check->first, key) == check->second)
        found.emplace(check->first, key);
    }
    return found.size() < checks.size();
  };
  BBOX_TRY(session.for_each(*BBOX_TRY(session.best_peer(group)),
                            fmt::format("/v1/grants?group={}&after={}", group, first_block_ - 1),
                            "grants", take));
  for (const auto& [sensor, check] : wanted_) {
    if (found.contains(sensor)) keys.push_back({sensor, found.at(sensor)});
  }
  return keys;
}

}  // namespace bbox::cli

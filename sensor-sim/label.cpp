#include "sensor-sim/label.h"

#include "core/crypto/sha256.h"
#include "core/strings.h"
#include "ledger/blocks/enrolment.h"
#include "net/http/http.h"

namespace bbox::sim {
namespace {

constexpr std::string_view kLabelKind = "bbox-sensor";
constexpr uint64_t kLabelVersion = 2;

// A scanner that poses as a keyboard can mistype, and so can a person.
std::string label_check(std::string_view text) { return sha256({text}).hex().substr(0, 8); }

std::string_view without_margins(std::string_view text) {
  constexpr std::string_view kSpace = " \t\r\n";
  text.remove_prefix(std::min(text.find_first_not_of(kSpace), text.size()));
  return text.substr(0, text.find_last_not_of(kSpace) + 1);
}

}  // namespace

std::string label_of(const pb::Enrolment& enrolment) {
  const bool keyed = ledger::is_keyed(enrolment);
  std::string text =
      fmt::format("{}:{}:{}:{}:{}:{}:", kLabelKind, keyed ? kLabelVersion : 1,
                  net::percent_encode(enrolment.name()), to_hex(enrolment.public_key()),
                  enrolment.length(), enrolment.flags());
  if (keyed) text += to_hex(enrolment.tag_check()) + ":";
  return text + label_check(text);
}

Result<pb::Enrolment> parse_label(std::string_view text) {
  text = without_margins(text);
  const std::vector<std::string_view> fields = split(text, ':');
  const uint64_t version = fields.size() > 1 ? parse_unsigned(fields[1]).value_or(0) : 0;
  if (version == 0 || fields[0] != kLabelKind)
    return fail("this is not a sensor's label, which starts with \"{}:\"", kLabelKind);
  BBOX_TRY(check_version("this label", version, kLabelVersion));
  if (fields.size() != (version == 1 ? 7 : 8) ||
      fields.back() != label_check(text.substr(0, text.rfind(':') + 1)))
    return fail("this label is cut short or misread; scan it again");

  const auto name = net::percent_decode(fields[2], false);
  if (!name) return fail("the name on this label is not percent-encoded");
  const ChainKey key = BBOX_TRY(parse_hex<ChainKey>(fields[3]).within("the label's key"));
  const uint64_t length =
      BBOX_TRY(parse_integer(fields[4], 1, UINT32_MAX).within("the label's length"));
  const uint64_t flags =
      BBOX_TRY(parse_integer(fields[5], 0, UINT8_MAX).within("the label's flags"));
  pb::Enrolment enrolment =
      ledger::enrolment_of(*name, key, static_cast<uint32_t>(length), static_cast<uint8_t>(flags));
  if (version > 1) enrolment.set_tag_check(from_hex(fields[6]).value_or(""));
  BBOX_TRY(ledger::check_enrolment(enrolment));
  return enrolment;
}

}  // namespace bbox::sim

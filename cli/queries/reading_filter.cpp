#include "cli/queries/reading_filter.h"

#include "cli/output.h"
#include "core/crypto/sha256.h"

namespace bbox::cli {
namespace {

using ledger::Status;

// One that this software does not know is not served.
Status status_in(const json::value& reading) {
  return ledger::status_named(text_at(reading, "status")).value_or(Status::unproven);
}

uint64_t fingerprint_of(const json::value& reading) {
  const std::string name =
      fmt::format("{} {} {} {}", number_at(reading, "index"), number_at(reading, "block"),
                  number_at(reading, "nth"), text_at(reading, "payload"));
  return read_big_endian<uint64_t>(
      sha256({name, " ", text_at(reading, "sensor"), " ", text_at(reading, "received_at")}).view());
}

void report_change(std::string_view heading, const json::value& reading) {
  note("{}: reading {} of {}/{} is now {}: {}", heading, number_at(reading, "index"),
       text_at(reading, "group"), text_at(reading, "sensor"), text_at(reading, "status"),
       flag_at(reading, "encrypted")
           ? "(encrypted)"
           : printable(from_base64(text_at(reading, "payload")).value_or("")));
}

}  // namespace

bool ReadingFilter::wants(Status status) const {
  return wishes_.statuses.empty() ? wishes_.all || is_served(status)
                                  : wishes_.statuses.contains(status);
}

bool ReadingFilter::wants(const json::value& reading) const { return wants(status_in(reading)); }

// A listing has been cut to the period by the peer, and events have not.
bool ReadingFilter::in_period(const json::value& reading) const {
  if (!wishes_.follow) return true;
  const auto received = parse_rfc3339(text_at(reading, "received_at"));
  return !received || wishes_.period.meets(*received, *received);
}

bool ReadingFilter::admit(const json::value& reading) {
  if (!in_period(reading)) return false;
  const Status status = status_in(reading);
  const bool wanted = wants(status);
  if (!wanted && wishes_.statuses.empty()) ++hidden_[name_of(status)];
  if (wishes_.follow && (!wanted || !is_served(status)))
    remember(fingerprint_of(reading), wanted ? Fate::printed_but_not_served : Fate::passed_over);
  return wanted;
}

bool ReadingFilter::reconsider(const json::value& reading) {
  if (!in_period(reading)) return false;
  const Status status = status_in(reading);
  const uint64_t version = fingerprint_of(reading);
  const auto known = fates_.find(version);
  if (known == fates_.end()) {
    if (is_served(status)) return false;
    report_change("retracted", reading);
    remember(version, Fate::printed_but_not_served);
    return false;
  }
  const bool print = known->second == Fate::passed_over && wants(status);
  if (print) known->second = Fate::printed_but_not_served;
  if (known->second == Fate::printed_but_not_served && is_served(status)) {
    if (!print) report_change("served again", reading);
    fates_.erase(known);
  }
  return print;
}

void ReadingFilter::remember(uint64_t version, Fate fate) {
  fates_[version] = fate;
  oldest_first_.push_back(version);
  if (oldest_first_.size() <= kMostRemembered) return;
  fates_.erase(oldest_first_.front());
  oldest_first_.pop_front();
}

void ReadingFilter::report_hidden() {
  uint64_t total = 0;
  std::vector<std::string> parts;
  for (const auto& [status, count] : std::exchange(hidden_, {})) {
    total += count;
    parts.push_back(fmt::format("{} {}", count, status));
  }
  if (total > 0)
    note("hid {} ({}); --all shows every version", count_of(total, "version"), join(parts, ", "));
}

}  // namespace bbox::cli

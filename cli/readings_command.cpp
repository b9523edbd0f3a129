#include <thread>

#include "cli/access.h"
#include "cli/commands.h"
#include "cli/output.h"
#include "cli/payload_keys.h"
#include "cli/sensor_lookup.h"
#include "core/text.h"

namespace bbox::cli {
namespace {

constexpr size_t kPageSize = 5'000;
constexpr Duration kFollowInterval = 100ms;

struct ReadingsArguments {
  Access access;
  std::string sensor;
  std::string format = "table";
  bool all = false;
  bool follow = false;
};

void write_row(std::string_view index, std::string_view received, std::string_view status,
               std::string_view witnesses, std::string_view block, std::string_view payload) {
  say("{:>10}  {:24}  {:15}  {:>9}  {:>8}  {}", index, received, status, witnesses, block, payload);
}

void write_heading(std::string_view format) {
  if (format == "table") write_row("INDEX", "RECEIVED", "STATUS", "WITNESSES", "BLOCK", "PAYLOAD");
  if (format == "csv")
    write_output("sensor,index,received_at,status,late,witnesses,block,text,payload\n");
}

Result<void> write_reading(std::string_view format, const json::value& reading) {
  if (format == "jsonl") {
    write_json(reading);
    return {};
  }
  const auto payload = from_base64(text_at(reading, "payload"));
  if (!payload) return fail("the peer sent a payload that is not base64");
  const auto number = [&](std::string_view key) { return std::to_string(number_at(reading, key)); };
  const bool late = flag_at(reading, "late");
  const bool encrypted = flag_at(reading, "encrypted");
  if (encrypted && format == "raw")
    return fail("the payloads are encrypted; name the group key under group_keys in the profile");
  if (format == "raw") {
    write_output(*payload + "\n");
  } else if (format == "table") {
    write_row(number("index"), text_at(reading, "received_at"),
              text_at(reading, "status") + (late ? " (late)" : ""), number("witnesses"),
              number("block"), encrypted ? "(encrypted)" : *payload);
  } else {
    std::vector<std::string> fields{text_at(reading, "sensor"),
                                    number("index"),
                                    text_at(reading, "received_at"),
                                    text_at(reading, "status"),
                                    late ? "true" : "false",
                                    number("witnesses"),
                                    number("block"),
                                    text_at(reading, "text"),
                                    text_at(reading, "payload")};
    for (std::string& field : fields) field = csv_field(field);
    write_output(join(fields, ",") + "\n");
  }
  return {};
}

Result<void> print_readings(const ReadingsArguments& arguments) {
  Session session = BBOX_TRY(arguments.access.open());
  const msp::Node* peer = BBOX_TRY(session.best_peer());
  const auto page_after = [&](uint64_t index) {
    return fmt::format("/v1/sensors/{}/readings?after={}&limit={}&all={}",
                       net::percent_encode(arguments.sensor), index, kPageSize, arguments.all);
  };

  const Credentials credentials = BBOX_TRY(arguments.access.credentials());
  std::optional<PayloadKeys> keys;
  uint64_t last = 0;
  bool first = true;
  for (std::string target = page_after(last); !target.empty();) {
    auto page = session.ask(*peer, target);
    if (!page && !first) {
      session = BBOX_TRY(arguments.access.open());
      peer = BBOX_TRY(session.best_peer());
      page = session.ask(*peer, target);
    }
    if (!page) return page.error();
    if (std::exchange(first, false)) write_heading(arguments.format);
    for (json::value reading : array_at(*page, "readings")) {
      if (flag_at(reading, "encrypted")) {
        // The sensor may have been renewed meanwhile.
        if (!keys || !keys->covers(number_at(reading, "index")))
          keys = PayloadKeys(BBOX_TRY(sensor_details(session, arguments.sensor)), credentials);
        keys->decrypt(reading.as_object());
      }
      BBOX_TRY(write_reading(arguments.format, reading));
      last = number_at(reading, "index");
    }
    BBOX_TRY(flush_output());
    target = text_at(*page, "next");
    if (target.empty() && arguments.follow) {
      std::this_thread::sleep_for(kFollowInterval);
      target = page_after(last);
    }
  }
  return {};
}

}  // namespace

void declare_readings(const Command& bbox) {
  const auto arguments = std::make_shared<ReadingsArguments>();
  const Command command =
      bbox.command("readings", "Print a sensor's committed readings, in index order",
                   "bbox readings --sensor boiler --format csv --cluster plant",
                   [arguments] { return print_readings(*arguments); });
  command.text("--sensor", "NAME", arguments->sensor, "Its name, or group/name").required();
  command.choice("--format", arguments->format, {"table", "csv", "jsonl", "raw"},
                 "raw prints the payloads alone, one a line");
  command.flag("--all", arguments->all, "Include disputed and forged versions");
  command.flag("--follow", arguments->follow, "Go on printing newer readings as they commit");
  arguments->access.declare(command);
}

}  // namespace bbox::cli

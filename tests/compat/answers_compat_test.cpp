// Each node runs alone on the folder that the release left, with no other to fetch from. It must
// give every answer that the released node gives on that folder.
#include <csignal>

#include <boost/json/parse.hpp>

#include "cli/settings/node_settings.h"
#include "core/crypto/sha256.h"
#include "core/strings.h"
#include "tests/compat/promises.h"
#include "tests/compat/stored_plant.h"

namespace bbox::test {
namespace {

// A page of changes ends after a certain time, so only all the pages together can be compared.
boost::json::value all_changes(const Address& peer, boost::json::value page) {
  boost::json::array events = array_at(page, "events");
  const bool ended = eventually([&] {
    if (flag_at(page, "up_to_date")) return true;
    page = http_get(peer, text_at(page, "next")).json();
    for (const boost::json::value& event : array_at(page, "events")) events.push_back(event);
    return false;
  });
  if (!ended) throw std::runtime_error("the pages of /v1/changes do not end");
  page.as_object()["events"] = std::move(events);
  return page;
}

Promises answer_to(const Address& node, const std::string& target) {
  const HttpAnswer answer = http_get(node, target);
  if (answer.status != 200) throw std::runtime_error(target + " fails: " + answer.body);
  if (target == "/metrics") return of_metrics(target, answer.body);
  if (!target.starts_with("/v1/")) return {};
  if (target.starts_with("/v1/records")) return {target + " = " + sha256({answer.body}).hex()};
  return of_json(
      target, target.starts_with("/v1/changes") ? all_changes(node, answer.json()) : answer.json());
}

Promises refusal_of(const Address& node, const std::string& target) {
  boost::json::object problem = http_get(node, target).json().as_object();
  problem["detail"] = problem.at("detail").is_string();
  return of_json(target, problem);
}

// A stream has no end, so this reads up to the end of its first event.
Promises first_event(const Address& peer) {
  const Job stream = stream_from(peer, "?sensor=boiler&type=reading&after=0");
  std::string text;
  const auto end = [&] { return text.find("\n\n", text.find("data: ")); };
  const bool whole = eventually([&] {
    text = stream.output();
    return end() != std::string::npos;
  });
  if (!whole) throw std::runtime_error("no event in: " + text);
  text.resize(end());
  Promises promises;
  for (const std::string_view line : split(text, '\n')) {
    if (line.starts_with("data: "))
      promises.merge(of_json("/v1/events", boost::json::parse(line.substr(line.find(' ')))));
    if (line.starts_with("id: ") || line.starts_with("event: ")) promises.emplace(line);
  }
  return promises;
}

Words targets_at_a_peer(const Address& peer) {
  Words targets{"/",
                "/console/main.js",
                "/v1/nodes",
                "/v1/config/history",
                "/v1/config/history?before=3&limit=1",
                "/v1/sensors",
                "/v1/sensors?after=fleet-60&limit=10000",
                "/v1/sensors?search=oil&group=group1",
                "/v1/sensors/boiler/readings?after=250&limit=10",
                "/v1/sensors/boiler/readings?since=2020-01-01T00:00:00Z&until=9000-01-01T00:00:00Z",
                "/v1/sensors/boiler/receipt?index=300",
                "/v1/sensors/vat/receipt?index=1001",
                "/v1/sensors/echo-1-temperature/receipt?index=2&nth=2",
                "/v1/alarms",
                "/v1/alarms?before=1000000&skip=1&limit=2",
                "/v1/blocks?limit=100",
                "/v1/blocks?before=3",
                "/v1/blocks/0?full=true",
                "/v1/records?from=0",
                "/v1/changes?after=0",
                "/v1/changes?after=0&type=alarm&group=group1"};
  const boost::json::value sensors = http_get(peer, "/v1/sensors").json();
  for (const boost::json::value& sensor : array_at(sensors, "sensors")) {
    targets.push_back("/v1/sensors/" + text_at(sensor, "name"));
    targets.push_back(targets.back() + "/readings?all=true");
  }
  const uint64_t head = number_at(http_get(peer, "/v1/status").json(), "height");
  for (uint64_t height = 1; height <= head; ++height) {
    targets.push_back(fmt::format("/v1/blocks/{}?full=true", height));
    const boost::json::value block = http_get(peer, targets.back()).json();
    for (const boost::json::value& transaction : array_at(block, "transactions"))
      targets.push_back("/v1/transactions/" + text_at(transaction, "id"));
  }
  return targets;
}

Promises answers_of(const Address& node, bool peer) {
  Words targets = peer ? targets_at_a_peer(node) : Words();
  targets.insert(targets.end(), {"/metrics", "/v1/status", "/v1/config"});
  Promises promises = peer ? first_event(node) : Promises();
  for (const std::string& target : targets) promises.merge(answer_to(node, target));
  for (const char* target : {"/healthz", "/v1/sensors/absent"})
    promises.merge(refusal_of(node, target));
  return promises;
}

// What the commands print for other programs to read.
Promises printed_by(const Path& program, const LiveCluster& cluster) {
  Promises promises = of_json(
      "cluster status",
      boost::json::parse(output_of({"cluster", "status", cluster.folder(), "--json"}, program)));
  for (const Words& words :
       std::vector<Words>{{"sensor", "list", "--json"},
                          {"sensor", "show", "vat", "--json"},
                          {"alarms", "--json"},
                          {"admin", "config", "show", "--json"},
                          {"admin", "config", "history", "--json"},
                          {"ledger", "block", "3"},
                          {"readings", "--all", "--format", "jsonl"},
                          {"readings", "--all", "--format", "csv"},
                          {"readings", "--sensor", "vat", "--format", "raw"}}) {
    const std::string command = join(words, " ");
    const std::string output = output_of(cluster.with(words), program);
    if (output.starts_with('{')) {
      boost::json::array lines;
      for (const std::string_view line : split(output, '\n')) {
        if (!line.empty()) lines.push_back(boost::json::parse(line));
      }
      promises.merge(of_json(command, lines));
    } else {
      promises.merge(of_text(command, output));
    }
  }
  return promises;
}

class LoneNode {
 public:
  LoneNode(const Path& program, const Path& folder)
      : http_(must(must(cli::NodeSettings::load(folder / "node.yaml", std::nullopt)).ports.http)
                  .address.value),
        job_({"node", "--config", folder / "node.yaml"}, program) {
    if (eventually([&] { return http_get(http_, "/v1/status").status == 200; })) return;
    job_.signal(SIGKILL);
    throw std::runtime_error(folder.string() + " does not start: " + job_.finish().err);
  }

  const Address& http() const { return http_; }

 private:
  Address http_;
  Job job_;
};

TEST_F(UnderEachEngineStored, EachNodeAloneGivesTheReleasedAnswersAndMetrics) {
  for (const auto& node : plant->nodes()) {
    const Path folder = "plant/" + text_at(node, "name");
    const auto answers_under = [&](const Path& program) {
      put_back(folder);
      return answers_of(LoneNode(program, file(folder)).http(), text_at(node, "role") == "peer");
    };
    const Promises released = answers_under(released_program());
    EXPECT_THAT(broken(released, answers_under(BBOX_BINARY)), IsEmpty()) << folder;
  }
}

TEST_F(UnderEachEngineStored, EitherProgramPrintsTheReleasedFieldsFromEitherNode) {
  Promises released;
  for (const Path& node_program : {released_program(), Path(BBOX_BINARY)}) {
    put_back("plant/group1-peer1");
    const LoneNode peer(node_program, file("plant/group1-peer1"));
    if (released.empty()) released = printed_by(released_program(), *plant);
    for (const Path& program : {released_program(), Path(BBOX_BINARY)})
      EXPECT_THAT(broken(released, printed_by(program, *plant)), IsEmpty())
          << program << " asks " << node_program;
  }
}

}  // namespace
}  // namespace bbox::test

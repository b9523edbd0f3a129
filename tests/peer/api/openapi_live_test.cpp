// Holds peer/api/openapi.json against the routes, and against what they answer.
#include <boost/json/parse.hpp>

#include "ledger/audit/status_claim.h"
#include "net/host.h"
#include "peer/api/routes.h"
#include "tests/support/plant.h"
#include "tests/support/sim_cluster.h"

namespace bbox::test {
namespace {

namespace json = boost::json;

const json::value& document() {
  static const json::value parsed =
      json::parse(contents_of(Path(BBOX_SOURCE_DIR) / "peer/api/openapi.json"));
  return parsed;
}

std::string type_of(const json::value& value) {
  if (value.is_number()) return value.is_double() ? "number" : "integer";
  return value.is_bool() ? "boolean" : std::string(to_string(value.kind()));
}

bool allows(const json::value* choices, const json::value& value) {
  return choices == nullptr || *choices == value ||
         (choices->is_array() && std::ranges::count(choices->get_array(), value) != 0);
}

// What is wrong with it, or nothing. A field that the schema does not name is wrong too.
std::string mismatch(const json::value& value, const json::value& schema) {
  const json::object& rules = schema.as_object();
  if (rules.contains("$ref"))
    return mismatch(value, document().at_pointer(text_at(schema, "$ref").substr(1)));
  if (rules.contains("oneOf")) {
    const auto fits = [&](const json::value& choice) { return mismatch(value, choice).empty(); };
    return std::ranges::count_if(array_at(schema, "oneOf"), fits) == 1 ? "" : " fits no choice";
  }
  const bool is_any_number = value.is_number() && allows(rules.if_contains("type"), "number");
  if ((!is_any_number && !allows(rules.if_contains("type"), json::value(type_of(value)))) ||
      !allows(rules.if_contains("enum"), value))
    return " has the wrong type or value";
  std::string faults;
  for (size_t i = 0; value.is_array() && i < value.get_array().size(); ++i)
    faults += mismatch(value.at(i), rules.at("items"));
  if (!value.is_object()) return faults;
  for (const json::value& name : array_at(schema, "required")) {
    if (!value.get_object().contains(name.as_string()))
      faults += " lacks " + std::string(name.as_string());
  }
  for (const auto& [key, item] : value.get_object()) {
    const json::value* rule = rules.contains("properties")
                                  ? rules.at("properties").as_object().if_contains(key)
                                  : rules.if_contains("additionalProperties");
    const std::string fault = rule != nullptr ? mismatch(item, *rule) : " is not documented";
    if (!fault.empty()) faults += " ." + std::string(key) + fault;
  }
  return faults;
}

TEST(OpenApi, NamesEveryRouteAndParameterAndNoOther) {
  const TestNetwork network;
  const msp::Identity identity = network.identity("group1-peer1");
  MemoryStore store;
  const auto peer = must(peer::Peer::open(store, network.genesis(), identity, 1));
  net::EventLoop loop;
  const net::Host host(loop, identity, {{}, msp::KeyFile("unused"), nullptr},
                       {*peer, nullptr, nullptr, nullptr, nullptr, routes_of(*peer)});
  std::map<std::string, Words> served;
  for (const net::Route& route : host.routes())
    served[std::string(route.pattern)] = route.parameters;
  std::map<std::string, Words> documented;
  for (const auto& [path, operations] : document().at("paths").as_object()) {
    Words& names = documented[path];
    for (const json::value& parameter : array_at(operations.at("get"), "parameters")) {
      if (text_at(parameter, "in") == "query") names.push_back(text_at(parameter, "name"));
    }
  }
  EXPECT_EQ(documented, served);
}

using Answers = Plant;

TEST_F(Answers, FitTheirSchemas) {
  cluster.output_of({"admin", "policy", "set", "'any.peer'"});
  cluster.output_of({"sensor", "describe", "boiler", "--format", "number", "--unit", "value=°C"});
  cluster.output_of({"sensor", "transfer", "boiler", "--to", "group2"});
  const std::string id =
      text_at(http_get(peer, "/v1/blocks/1").json().at("transactions").at(0), "id");
  std::multimap<std::string, std::string> targets{
      {"/console/{file}", "/console/main.js"},
      {"/v1/sensors/{name}", "/v1/sensors/boiler"},
      {"/v1/sensors/{name}/readings", "/v1/sensors/boiler/readings?all=true&limit=3"},
      {"/v1/sensors/{name}/receipt", "/v1/sensors/boiler/receipt?index=2"},
      {"/v1/sensors", "/v1/sensors?latest=true"},
      {"/v1/sensors/{name}/readings", "/v1/sensors/pump/readings?order=desc&fields=true"},
      {"/v1/sensors/{name}/latest", "/v1/sensors/boiler/latest"},
      {"/v1/sensors/{name}/series", "/v1/sensors/boiler/series"},
      {"/v1/sensors/{name}/statuses", "/v1/sensors/boiler/statuses"},
      {"/v1/heard/{name}", "/v1/heard/boiler"},
      {"/v1/attestations/{name}", "/v1/attestations/boiler?index=2&version=" +
                                      ledger::digest_of(Frame(second).content()).hex()},
      {"/v1/changes", "/v1/changes?after=0&type=status"},
      {"/v1/transactions/{id}", "/v1/transactions/" + id},
      {"/v1/changes", "/v1/changes?after=0"}};
  for (uint64_t height = 0; height <= number_at(cluster.node("group1-peer1"), "height"); ++height)
    targets.emplace("/v1/blocks/{height}", fmt::format("/v1/blocks/{}?full=true", height));
  for (const auto& [path, operations] : document().at("paths").as_object()) {
    if (!targets.contains(path) && path != "/v1/events") targets.emplace(path, path);
  }

  for (const auto& [path, target] : targets) {
    SCOPED_TRACE(target);
    const json::value& operation = document().at("paths").at(path).at("get");
    const auto& [type, content] =
        *operation.at_pointer("/responses/200/content").as_object().begin();
    std::vector<Address> nodes{peer};
    if (operation.at("tags").at(0) == "every node")
      nodes.push_back(cluster.address("orderer1", "http"));
    for (const Address& node : nodes) {
      HttpAnswer answer;
      // Health comes and goes with a stall of the one orderer.
      eventually([&] { return (answer = http_get(node, target)).status != 503; });
      ASSERT_EQ(answer.status, 200) << answer.body;
      EXPECT_THAT(answer.head,
                  HasSubstr("Content-Type: " + std::string(type == "*/*" ? "" : type)));
      const json::value* schema = content.as_object().if_contains("schema");
      EXPECT_EQ(schema != nullptr ? mismatch(answer.json(), *schema) : "", "");
    }
  }
  EXPECT_TRUE(http_get(peer, "/v1/openapi.json").json() == document());
  EXPECT_NE(mismatch(http_get(peer, "/v1/status").json(),
                     document().at_pointer("/components/schemas/Node")),
            "");
}

}  // namespace
}  // namespace bbox::test

#include "msp/join.h"

#include <algorithm>

#include "core/crypto/sha256.h"
#include "core/proto/files.pb.h"
#include "core/strings.h"

namespace bbox::msp {
namespace {

using Kind = Application::Kind;

bool is_node(Kind kind) { return kind == Kind::orderer || kind == Kind::peer; }

// Letters and digits alone, with those that look alike made the same.
std::string normal_form(std::string_view code) {
  std::string letters = lower_case(code);
  std::erase_if(letters, [](char c) { return c == '-' || c == ' '; });
  std::ranges::replace(letters, 'o', '0');
  std::ranges::replace_if(letters, [](char c) { return c == 'i' || c == 'l'; }, '1');
  return letters;
}

Error no_member(std::string_view name, const Config& config) {
  std::vector<std::string> names;
  names.reserve(config.nodes.size() + config.groups.size());
  for (const Node& node : config.nodes) names.push_back(node.name);
  for (const Group& group : config.groups) names.push_back(group.name);
  for (const Msp::Holder& holder : config.msp.holders) names.push_back(holder.name);
  return fail(Error::not_found, "there is no node or group \"{}\"{}", name,
              suggestion(name, names));
}

}  // namespace

Bytes Application::sign(const Identity& identity) const {
  pb::Application fields;
  fields.set_kind(static_cast<pb::Application::Kind>(kind));
  fields.set_name(name);
  fields.set_key(key.copy());
  fields.set_group(group);
  if (is_node(kind)) fields.set_address(address.text());
  pb::JoinRequest request;
  request.set_network(identity.network().copy());
  request.set_application(fields.SerializeAsString());
  request.set_signature(identity.sign(Purpose::join, request.application()));
  return request.SerializeAsString();
}

Result<Application> Application::verify(ByteView request, const NetworkId& network) {
  const pb::JoinRequest envelope = decode<pb::JoinRequest>(request).value_or(pb::JoinRequest());
  const pb::Application fields =
      decode<pb::Application>(envelope.application()).value_or(pb::Application());
  const auto key = PublicKey::from(fields.key());
  if (!key || fields.kind() < pb::Application::ORDERER ||
      fields.kind() > pb::Application::NEW_KEY ||
      fields.group().empty() == (fields.kind() == pb::Application::PEER)) {
    return fail("the request is malformed");
  }
  if (envelope.network() != network.view()) return fail("the request was made for another network");
  if (!msp::verify(*key, network, Purpose::join, envelope.application(), envelope.signature())) {
    return fail("the request is not signed by the key that it names");
  }
  Application application{
      static_cast<Kind>(fields.kind()), fields.name(), *key, fields.group(), {}};
  BBOX_TRY(check_name("member", application.name));
  if (is_node(application.kind)) application.address = BBOX_TRY(Address::parse(fields.address()));
  return application;
}

std::string Application::code(const NetworkId& network) const {
  constexpr std::string_view kCrockford = "0123456789ABCDEFGHJKMNPQRSTVWXYZ";
  // A key for an existing group is one request, whether its admin calls it a group or a new key.
  const std::string place = is_node(kind) ? fmt::format("{} {}", group, address.text()) : "";
  auto bits = read_big_endian<uint64_t>(
      sha256({"bbox/1/join code", network.view(), key.view(), name, " ", place}).view());
  std::string text;
  for (int i = 0; i < 12; ++i, bits >>= 5) {
    if (i > 0 && i % 4 == 0) text.push_back('-');
    text.push_back(kCrockford[bits & 31]);
  }
  return text;
}

bool Application::has_code(std::string_view typed, const NetworkId& network) const {
  return normal_form(typed) == normal_form(code(network));
}

Result<void> Application::grant(Config& config) const {
  if (config.knows(key)) return fail("the key of this request is already in the configuration");
  const auto node = std::ranges::find(config.nodes, name, &Node::name);
  const auto known_group = std::ranges::find(config.groups, name, &Group::name);
  const bool vacant = known_group != config.groups.end() && !known_group->admin_key;
  const auto holder = std::ranges::find(config.msp.holders, name, &Msp::Holder::name);

  if (kind == Kind::new_key && holder != config.msp.holders.end()) {
    holder->key = key;
  } else if (kind == Kind::new_key && node != config.nodes.end()) {
    node->key = key;
  } else if (known_group != config.groups.end() &&
             (kind == Kind::new_key || (kind == Kind::group && vacant))) {
    known_group->admin_key = key;
  } else if (kind == Kind::new_key) {
    return no_member(name, config);
  } else if (node != config.nodes.end() || known_group != config.groups.end()) {
    return fail("the name \"{}\" is taken", name);
  } else if (kind == Kind::group) {
    config.groups.push_back({name, key});
  } else {
    if (kind == Kind::peer) BBOX_TRY(config.require_group(group));
    config.add({{}, name, key, address, group, kind == Kind::orderer});
  }
  return {};
}

std::vector<Application> applications_in(const Config& current, const Config& next) {
  std::vector<Application> found;
  for (const Group& group : next.groups) {
    const Group* before = current.group(group.name);
    if (group.admin_key && (before == nullptr || before->admin_key != group.admin_key))
      found.push_back({Kind::group, group.name, *group.admin_key, "", {}});
  }
  for (const Node& node : next.nodes) {
    const Node* before = current.node(node.id);
    if (before == nullptr) {
      found.push_back({node.role() == Role::peer ? Kind::peer : Kind::orderer, node.name, node.key,
                       node.group, node.address});
    } else if (before->key != node.key) {
      found.push_back({Kind::new_key, node.name, node.key, "", {}});
    }
  }
  for (const auto& [name, key] : next.msp.holders) {
    if (std::ranges::count(current.msp.holders, key, &Msp::Holder::key) == 0)
      found.push_back({Kind::new_key, name, key, "", {}});
  }
  return found;
}

Result<void> revoke(std::string_view name, Config& config) {
  if (std::erase_if(config.nodes, [&](const Node& node) { return node.name == name; }) > 0)
    return {};
  if (const auto holder = std::ranges::find(config.msp.holders, name, &Msp::Holder::name);
      holder != config.msp.holders.end() && !config.msp.is_one_key()) {
    config.msp.holders.erase(holder);
    return {};
  }
  const auto group = std::ranges::find(config.groups, name, &Group::name);
  if (name == kMspName) return fail("the MSP cannot be revoked; rotate its key");
  if (group == config.groups.end()) return no_member(name, config);
  if (!group->admin_key) return fail("the admin of {} is already revoked", name);
  group->admin_key.reset();
  return {};
}

}  // namespace bbox::msp

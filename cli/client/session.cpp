#include "cli/client/session.h"

#include <boost/json/parse.hpp>

#include "core/proto/wire.pb.h"

namespace bbox::cli {
namespace {

constexpr Duration kConnectTimeout = 2s;
constexpr size_t kNodesCompared = 5;

}  // namespace

Result<Bytes> body_of(net::Response response) {
  if (response.status == 200) return std::move(response.body);
  json::error_code ignored;
  const Error::Code otherwise = response.status == 410 ? Error::gone : Error::failed;
  return Error{response.status == 404 ? Error::not_found : otherwise,
               text_at(json::parse(response.body, ignored), "detail")};
}

Result<json::value> json_from(std::string_view sender, ByteView body) {
  json::error_code error;
  json::value value = json::parse(body, error);
  if (error) return fail("{} answered with something other than JSON", sender);
  return value;
}

Session::Session(Profile profile, std::vector<msp::KeyFile> spare_keys)
    : profile_(std::move(profile)),
      spare_keys_(std::move(spare_keys)),
      config_blocks_{{{}, profile_.genesis.tip}} {}

Result<void> Session::open() {
  statuses_.clear();
  std::vector<Address> addresses = profile_.endpoints;
  for (const msp::Node& node : config().nodes) {
    if (std::ranges::count(addresses, node.address) == 0) addresses.push_back(node.address);
  }
  std::optional<Error> telling;
  size_t reached = 0;
  for (const Address& address : addresses) {
    const auto node = call(address);
    if (node) {
      // One that was revoked in its absence is never told, and shows an old configuration for good.
      const auto answer = status(**node);
      if (++reached == kNodesCompared || (answer && flag_at(*answer, "healthy"))) break;
      continue;
    }
    // A node that answers and refuses says more than one that is down.
    if (!telling ||
        (telling->code == Error::unreachable && node.error().code != Error::unreachable)) {
      telling = node.error().within(address.text());
    }
  }
  if (reached > 0) return {};
  const Error cause = telling.value_or(Error());
  return cause.within(cause.code == Error::unreachable
                          ? "no node can be reached, so the network may be down"
                          : "no node takes the call");
}

// A key that is turned away may have been rotated, or revoked by this very command.
Result<std::unique_ptr<net::Client>> Session::connect(const Address& address) {
  auto link = net::Client::connect(identity(), address, kConnectTimeout);
  if (!link && link.error().code != Error::unreachable) {
    const auto stored = profile_.key_file.load();
    const auto next = stored && stored->public_key() != identity().key()
                          ? *stored
                          : profile_.key_file.successor();
    if (next) link = net::Client::connect({*next, identity().network()}, address, kConnectTimeout);
  }
  for (auto spare = spare_keys_.begin();
       !link && link.error().code != Error::unreachable && spare != spare_keys_.end(); ++spare) {
    if (const auto key = spare->load())
      link = net::Client::connect({*key, identity().network()}, address, kConnectTimeout);
  }
  if (!link) return link;
  BBOX_TRY(fetch_config_blocks(**link));
  if (const auto key = profile_.key_file.next_after(identity().key(), config())) {
    // A node may need its old key until its own ledger has the change.
    if (config().node(key->public_key()) == nullptr) profile_.key_file.change_to(key->public_key());
    profile_.identity = {*key, identity().network()};
  }
  return link;
}

Result<const msp::Node*> Session::call(const Address& address) {
  std::unique_ptr<net::Client> link = BBOX_TRY(connect(address));
  const msp::Node* node = config().node(link->key());
  if (node == nullptr) return fail("its key is not in the configuration");
  links_[node->id] = std::move(link);
  reached_at_.insert_or_assign(node->id, address);
  return node;
}

Result<void> Session::fetch_config_blocks(net::Client& link) {
  while (true) {
    pb::Message request;
    request.mutable_fetch_config()->set_sequence(config().sequence + 1);
    link.send(request.SerializeAsString());
    auto answer = decode<pb::Message>(BBOX_TRY(link.receive(kAnswerTimeout)).value_or(""));
    if (!answer || !answer->has_config_block())
      return fail(Error::unreachable, "it does not say what the configuration is");
    Bytes& block = *answer->mutable_config_block()->mutable_block();
    if (block.empty()) return {};
    config_blocks_.push_back(
        BBOX_TRY(config_blocks_.back().tip.skip_to_config(share(std::move(block)))));
  }
}

Result<net::Client*> Session::link_to(const msp::Node& node) {
  if (!links_.contains(node.id)) {
    const auto known = reached_at_.find(node.id);
    const Address address = known != reached_at_.end() ? known->second : node.address;
    const std::string place = fmt::format("{} at {}", node.name, address.text());
    const msp::Node* answered = BBOX_TRY(call(address).within(place));
    if (answered->id != node.id) return fail("{}: {} answers there", place, answered->name);
  }
  return links_.at(node.id).get();
}

Result<Bytes> Session::request(const msp::Node& node, std::string_view target) {
  // A node closes a link that has lain idle, so a failure on an old one means nothing yet.
  const bool old_link = links_.contains(node.id);
  auto response = BBOX_TRY(link_to(node))->get(target, kAnswerTimeout);
  if (!response) {
    hang_up(node);
    return old_link ? request(node, target) : response.error().within(node.name);
  }
  return body_of(*std::move(response));
}

Result<Bytes> Session::fetch(const msp::Node& node, std::string_view target) {
  statuses_.clear();
  return request(node, target);
}

Result<json::value> Session::ask(const msp::Node& node, std::string_view target) {
  return json_from(node.name, BBOX_TRY(fetch(node, target)));
}

Result<json::value> Session::status(const msp::Node& node) {
  if (!statuses_.contains(node.id)) {
    json::value answer = BBOX_TRY(json_from(node.name, BBOX_TRY(request(node, "/v1/status"))));
    statuses_.emplace(node.id, std::move(answer));
  }
  return statuses_.at(node.id);
}

Result<void> Session::for_each(const msp::Node& node, std::string target, std::string_view key,
                               const std::function<bool(const json::value&)>& visit) {
  while (!target.empty()) {
    const json::value page = BBOX_TRY(ask(node, target));
    if (!std::ranges::all_of(array_at(page, key), visit)) break;
    target = text_at(page, "next");
  }
  return {};
}

Result<const msp::Node*> Session::best_peer(std::string_view group) {
  std::vector<const msp::Node*> peers;
  for (const msp::Node& node : config().nodes) {
    if (node.role() == msp::Role::peer) peers.push_back(&node);
  }
  std::ranges::sort(
      peers, {}, [&](const msp::Node* peer) { return std::pair(peer->group != group, peer->id); });

  Result<const msp::Node*> best = fail("the network has no peer");
  uint64_t best_height = 0;
  size_t compared = 0;
  for (const msp::Node* peer : peers) {
    const auto answer = status(*peer);
    if (!answer) {
      if (!best) best = answer.error().within("no peer can be reached");
      continue;
    }
    if (!best || number_at(*answer, "height") > best_height) {
      best = peer;
      best_height = number_at(*answer, "height");
    }
    if (++compared == kNodesCompared) break;
  }
  return best;
}

}  // namespace bbox::cli

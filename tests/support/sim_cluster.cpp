#include "tests/support/sim_cluster.h"

#include "core/log.h"
#include "ledger/audit/audit.h"
#include "ledger/store/keys.h"
#include "ledger/sync/rebuild.h"
#include "msp/topology.h"
#include "peer/proposing/ranking.h"
#include "tests/support/fixtures.h"

namespace bbox::test {

namespace {

const std::string kEtcd = "etcd";

}  // namespace

std::vector<Seen> readings_in(const ledger::Ledger& ledger, std::string_view sensor, bool all) {
  const ledger::Sensor& found = *must(ledger.registry().resolve(sensor));
  std::vector<Seen> seen;
  for (std::optional<uint32_t> after = 0; after;) {
    const ledger::ReadingPage page = must(ledger.history().read(found, {*after, 1'000, all}));
    for (const auto& [version, seal, status, nth] : page.items) {
      seen.push_back({version.index(), version.payload(), std::string(name_of(status)),
                      version.witnesses(), version.late()});
    }
    after = page.next;
  }
  return seen;
}

SimCluster::SimCluster(const Shape& shape, uint64_t seed, double drift,
                       orderer::Orderer::EngineMaker make_engine)
    : network_(shape),
      random_(seed),
      drift_(drift),
      make_engine_(std::move(make_engine)),
      now_(1h) {
  for (const msp::Node& node : network_.config().nodes) start(node.name, node.role());
  const bool ready = run_until([&] {
    return std::ranges::all_of(
        nodes_, [&](const auto& entry) { return static_cast<bool>(health(entry.first)); });
  });
  if (!ready) throw std::runtime_error("the cluster does not come up");
}

SimCluster::Names SimCluster::names_of(msp::Role role, std::string_view group) const {
  Names names;
  for (const msp::Node& node : config().nodes) {
    if (node.role() == role && node.group == group && nodes_.contains(node.name))
      names.push_back(node.name);
  }
  return names;
}

SimCluster::Names SimCluster::nodes() const {
  Names names;
  for (const auto& [name, node] : nodes_) names.push_back(name);
  return names;
}

const ledger::Chain& SimCluster::chain(const std::string& name) const {
  return role(name) == msp::Role::peer ? peer(name).ledger().chain() : orderer(name).chain();
}

const peer::Peer& SimCluster::peer(const std::string& name) const {
  if (!running(name)) throw std::runtime_error(name + " is not running: " + failure(name));
  return dynamic_cast<const peer::Peer&>(*nodes_.at(name).machine);
}

const orderer::Orderer& SimCluster::orderer(const std::string& name) const {
  if (!running(name)) throw std::runtime_error(name + " is not running: " + failure(name));
  return dynamic_cast<const orderer::Orderer&>(*nodes_.at(name).machine);
}

Result<void> SimCluster::health(const std::string& name) const {
  return role(name) == msp::Role::peer ? peer(name).health() : orderer(name).health();
}

Condition SimCluster::condition(const std::string& name) const {
  return role(name) == msp::Role::peer ? peer(name).condition() : orderer(name).condition();
}

std::string SimCluster::leader() const {
  std::string leader;
  uint64_t epoch = 0;
  for (const auto& [name, node] : nodes_) {
    if (!node.machine || node.role != msp::Role::orderer || !orderer(name).leads() ||
        orderer(name).consensus().epoch < epoch)
      continue;
    leader = name;
    epoch = orderer(name).consensus().epoch;
  }
  return leader;
}

const ledger::Tip& SimCluster::tip_of(const Node& node) {
  return node.role == msp::Role::peer
             ? static_cast<const peer::Peer&>(*node.machine).ledger().tip()
             : static_cast<const orderer::Orderer&>(*node.machine).chain().tip();
}

const ledger::Tip& SimCluster::tip() const {
  const ledger::Tip* longest = &network_.genesis().tip;
  for (const auto& [name, node] : nodes_) {
    if (node.machine && tip_of(node).height > longest->height) longest = &tip_of(node);
  }
  return *longest;
}

const ledger::Ledger& SimCluster::ledger() const {
  const ledger::Ledger* longest = nullptr;
  for (const auto& [name, node] : nodes_) {
    if (!node.machine || node.role != msp::Role::peer) continue;
    if (longest == nullptr || tip_of(node).height > longest->tip().height)
      longest = &peer(name).ledger();
  }
  if (longest == nullptr) throw std::runtime_error("no peer is running");
  return *longest;
}

std::vector<Seen> SimCluster::readings(std::string_view sensor, bool all) const {
  return readings_in(ledger(), sensor, all);
}

std::vector<pb::Alarm> SimCluster::alarms() const {
  std::vector<pb::Alarm> all;
  for (auto at = must(ledger().alarms_above({})); at; at = must(ledger().alarms_above(*at))) {
    const pb::BlockOutcome outcome = must(ledger().outcome_at(*at));
    all.insert(all.end(), outcome.alarms().begin(), outcome.alarms().end());
  }
  return all;
}

void SimCluster::run_for(Duration duration) {
  for (const Instant end = now_ + duration; now_ < end;) advance(end);
}

bool SimCluster::run_until(const std::function<bool()>& condition, Duration limit) {
  for (const Instant end = now_ + limit; !condition(); advance(end)) {
    if (now_ >= end) return false;
  }
  return true;
}

bool SimCluster::quiet() const {
  const ledger::Tip& longest = tip();
  return std::ranges::all_of(nodes_, [&](const auto& entry) {
    const auto& [name, node] = entry;
    if (!node.machine || excused.contains(name) || longest.config->node(node.public_key) == nullptr)
      return true;
    const size_t pending =
        node.role == msp::Role::peer ? peer(name).spooled() : orderer(name).pending();
    return pending == 0 && condition(name).abandoned_blocks == 0 &&
           tip_of(node).hash == longest.hash;
  });
}

void SimCluster::run_until_quiet(Duration limit) {
  if (run_until([&] { return quiet(); }, limit)) return;
  std::string state = "the cluster does not come to rest:";
  for (const auto& [name, node] : nodes_) {
    if (!node.machine) continue;
    const bool is_peer = node.role == msp::Role::peer;
    state += fmt::format("\n{} at {} with {} pending, {}", name, tip_of(node).height,
                         is_peer ? peer(name).spooled() : orderer(name).pending(),
                         error_of(health(name)));
  }
  throw std::runtime_error(state);
}

Instant SimCluster::instant_at(const Node& node) const {
  return now_ + std::chrono::duration_cast<Duration>(elapsed() * node.drift);
}

Timestamp SimCluster::wall_at(const Node& node) const {
  return network_.genesis().tip.time + std::chrono::floor<Milliseconds>(elapsed() + node.skew);
}

// Moves the clock to the next event, but not past `limit`, and handles what is due.
void SimCluster::advance(Instant limit) {
  Instant next = flights_.empty() ? limit : std::min(limit, flights_.top().arrival);
  for (const auto& [name, node] : nodes_) {
    if (node.machine) next = std::min(next, std::max(node.next_step, node.frozen_until));
  }
  // Every event takes a little time, so that a node which asks to run at once cannot stop the
  // clock.
  now_ = std::max(now_ + 1us, next);

  while (!flights_.empty() && flights_.top().arrival <= now_) {
    Flight flight = flights_.top();
    flights_.pop();
    land(std::move(flight));
  }
  for (auto& [name, node] : nodes_) {
    if (node.machine && std::max(node.next_step, node.frozen_until) <= now_) step(name, node);
  }
}

void SimCluster::land(Flight flight) {
  if (flight.to == kEtcd) {
    for (const auto& [client, reply] :
         etcd.handle(flight.from, must(decode<pb::EtcdRequest>(*flight.message))))
      launch(kEtcd, client, share(reply.SerializeAsString()));
    return;
  }
  Node& node = nodes_.at(flight.to);
  const auto link = node.links.find(flight.from);
  const bool linked = flight.from == kEtcd ? node.machine != nullptr : link != node.links.end();
  if (!linked || wires_.at({flight.from, flight.to}).first != flight.link) return;
  if (node.frozen_until > now_) {
    flight.arrival = node.frozen_until;
    flights_.push(std::move(flight));
    return;
  }
  node.next_step = now_;
  if (on_arrival && flight.from != kEtcd) on_arrival(flight.to, *flight.message);
  const NodeId from = flight.from == kEtcd ? consensus::kArbiter : link->second;
  check(flight.to, node.machine->receive(from, *flight.message, instant_at(node)));
}

void SimCluster::step(const std::string& name, Node& node) {
  const Instant local = instant_at(node);
  const auto output = node.machine->step({local, wall_at(node)});
  if (!output) {
    check(name, output.error());
    return;
  }
  node.next_step = now_ + (std::max(output->next_step, local) - local);
  if (logs_nodes()) narrate(name, node);
  if (on_step) on_step(name);
  for (const auto& [to, message] : output->messages) {
    if (is_client(to)) client_inbox_.push_back(must(decode<pb::Message>(*message)));
    if (to == consensus::kArbiter) launch(name, kEtcd, message);
    for (const auto& [other, id] : node.links) {
      if (id == to) post(name, other, message);
    }
  }
  if (follow_config(name, node)) relink(name);
}

void SimCluster::tell(const std::string& name, std::string_view event) const {
  log::info("{} ms, {}: {}", elapsed() / 1ms, name, event);
}

void SimCluster::narrate(const std::string& name, Node& node) {
  std::string state = fmt::format("at {} ({:.6}), {:.100}", tip_of(node).height,
                                  tip_of(node).hash.hex(), error_of(health(name)));
  if (node.role == msp::Role::orderer) {
    const consensus::Status status = orderer(name).consensus();
    state += fmt::format(", leader {} in epoch {}", status.leader.value_or(NodeId()), status.epoch);
  }
  if (std::exchange(node.told, state) != state) tell(name, state);
}

void SimCluster::post(const std::string& from, const std::string& to, SharedBytes message) {
  if (tamper) {
    pb::Message parsed = must(decode<pb::Message>(*message));
    if (!tamper(from, to, parsed)) return;
    message = share(parsed.SerializeAsString());
  }
  launch(from, to, message);
}

void SimCluster::send(const std::string& from, const std::string& to, const pb::Message& message) {
  if (linked(from, to)) launch(from, to, share(message.SerializeAsString()));
}

void SimCluster::launch(const std::string& from, const std::string& to,
                        const SharedBytes& message) {
  if (blocked_.contains({from, to}) || random_.chance(weather.loss)) return;
  auto& [link, last_arrival] = wires_[{from, to}];
  for (int copies = random_.chance(weather.repeats) ? 2 : 1; copies > 0; --copies) {
    const Instant arrival = now_ + random_.between(weather.least_delay, weather.most_delay);
    last_arrival = weather.reorders ? arrival : std::max(last_arrival, arrival);
    flights_.push({last_arrival, ++sent_, from, to, link, message});
  }
}

// As net::Host does, with its ConfigFetcher and its key file. True if anything has changed.
bool SimCluster::follow_config(const std::string& name, Node& node) {
  bool changed = node.known.update(node.machine->config(), nullptr);
  const auto adrift = [&] {
    return !health(name) || std::ranges::none_of(node.links, [&](const auto& link) {
      return role(link.first) == msp::Role::orderer;
    });
  };
  for (const std::string& other_name : all_orderers_) {
    const Node& other = nodes_.at(other_name);
    if (!other.machine) continue;
    const auto& config = other.machine->config();
    if (config->sequence > node.known.get()->sequence && !blocked_.contains({other_name, name}) &&
        adrift() &&
        (config->knows(node.public_key) || config->knows(key_for(node.next_key).public_key())))
      changed = node.known.update(node.machine->config(), config) || changed;
  }
  return follow_key(name, node) || changed;
}

bool SimCluster::follow_key(const std::string& name, Node& node) {
  if (node.next_key.empty()) return false;
  const PublicKey old_key = key_for(node.key).public_key();
  const PublicKey next_key = key_for(node.next_key).public_key();
  if (const msp::Config& newest = node.known.newest(); !node.rotation) {
    if (newest.knows(old_key) || !newest.knows(next_key)) return false;
    node.rotation.emplace(old_key, newest.sequence);
    must(node.machine->rekey(network_.identity(node.next_key)));
  }
  const msp::Config& own = *node.machine->config();
  const auto orderers = std::ranges::count_if(
      node.links, [&](const auto& link) { return role(link.first) == msp::Role::orderer; });
  const PublicKey linking_key =
      node.rotation->links_by_next_key(own, orderers, instant_at(node)) ? next_key : old_key;
  if (node.rotation->is_final(own)) {
    node.key = std::exchange(node.next_key, "");
    node.rotation.reset();
  }
  if (std::exchange(node.public_key, linking_key) == linking_key) return false;
  unlink(name);
  return true;
}

void SimCluster::unlink(const std::string& name) {
  Node& node = nodes_.at(name);
  for (const auto& [other_name, id] : std::exchange(node.links, {})) {
    Node& other = nodes_.at(other_name);
    if (node.machine) node.machine->disconnected(id, instant_at(node));
    other.machine->disconnected(other.links.extract(name).mapped(), instant_at(other));
  }
}

void SimCluster::relink(const std::string& name) {
  Node& node = nodes_.at(name);
  for (auto& [other_name, other] : nodes_) {
    if (other_name == name || !node.machine || !other.machine) continue;
    // As in net::Mesh, a link stands when one side dials and each finds the other's key in its own
    // configuration.
    const msp::Node* there = node.known.get()->node(other.public_key);
    const msp::Node* here = other.known.get()->node(node.public_key);
    const auto dials = [](const Node& caller, const msp::Node& target) {
      const msp::Node* self = caller.known.get()->node(caller.public_key);
      return self != nullptr ? calls(*caller.known.get(), *self, target) : target.group.empty();
    };
    const bool known = there != nullptr && here != nullptr;
    if (!known && node.links.contains(other_name)) {
      node.machine->disconnected(node.links.extract(other_name).mapped(), instant_at(node));
      other.machine->disconnected(other.links.extract(name).mapped(), instant_at(other));
    } else if (known && !node.links.contains(other_name) &&
               (dials(node, *there) || dials(other, *here))) {
      node.links.emplace(other_name, there->id);
      other.links.emplace(name, here->id);
      wires_[{name, other_name}] = wires_[{other_name, name}] = {++sent_, now_};
      node.machine->connected(there->id, instant_at(node));
      other.machine->connected(here->id, instant_at(other));
    }
  }
}

void SimCluster::check(const std::string& name, const Result<void>& result) {
  if (result) return;
  nodes_.at(name).failure = result.error().message;
  kill(name);
}

void SimCluster::kill(const std::string& name) {
  if (running(name)) tell(name, "stops");
  nodes_.at(name).machine.reset();
  unlink(name);
}

void SimCluster::crash(const std::string& name) {
  kill(name);
  disk(name).cut_power(random_);
}

void SimCluster::start(const std::string& name, msp::Role role, const std::string& key) {
  const auto [entry, fresh] = nodes_.try_emplace(name);
  Node& node = entry->second;
  if (fresh) node.role = role;
  tell(name, "starts");
  node.told.clear();
  if (node.role == msp::Role::orderer) all_orderers_.insert(name);
  if (drift_ > 0) node.drift = drift_ * (2 * random_.fraction() - 1);
  node.frozen_until = {};
  if (fresh || !key.empty()) node.key = key.empty() ? name : key;
  const msp::Identity identity = network_.identity(node.key);
  node.public_key = identity.key();
  node.failure.clear();
  node.next_step = now_;
  node.rotation.reset();
  if (fresh && network_.config().node(identity.key()) != nullptr) {
    ledger::Batch first_start;
    ledger::StartFlags{.may_found = true}.raise(first_start);
    if (node.role == msp::Role::orderer) must(node.disk.write(std::move(first_start)));
  }
  const auto take = [&](auto opened) {
    if (!opened && opened.error().code == Error::damaged) {
      node.failure = opened.error().message;
    } else {
      node.machine = must(std::move(opened));
    }
  };
  if (node.role == msp::Role::peer) {
    take(peer::Peer::open(node.disk, network_.genesis(), identity, random_.next(), spool_limits,
                          storage[name]));
  } else {
    take(orderer::Orderer::open(node.disk, network_.genesis(), identity, random_.next(),
                                make_engine_, storage[name]));
  }
  if (!node.machine) return;
  node.known = msp::LinkConfig(node.machine->config());
  wires_[{kEtcd, name}] = {++sent_, now_};
  relink(name);
}

void SimCluster::replace_disk(const std::string& name, MemoryStore disk) {
  kill(name);
  tell(name, "gets another disk");
  nodes_.at(name).disk = std::move(disk);
  nodes_.at(name).failure.clear();
}

void SimCluster::repair(const std::string& name) {
  MemoryStore fresh;
  must(ledger::rebuild_damaged(disk(name), fresh, network_.genesis(), role(name), nullptr));
  replace_disk(name, std::move(fresh));
}

void SimCluster::resume(const std::string& name) {
  kill(name);
  tell(name, "is resumed");
  must(ledger::resume(disk(name)));
}

void SimCluster::resolve(const std::string& name, const Digest& keep) {
  const auto rival = must(ledger::ShownBlock::load(disk(name), ledger::keys::fork()));
  adopt(name, must(rival).hash == keep ? rival : std::nullopt);
}

void SimCluster::resolve(const std::string& name, const MemoryStore& kept_ledger) {
  adopt(name, must(ledger::first_rival(*must(ledger::blocks_in(disk(name))),
                                       *must(ledger::blocks_in(kept_ledger)))));
}

void SimCluster::adopt(const std::string& name, const std::optional<ledger::ShownBlock>& winner) {
  kill(name);
  const ledger::Genesis& genesis = network_.genesis();
  if (!winner) return must(affirm(disk(name), must(ledger::blocks_in(disk(name)))->head()));
  MemoryStore fresh;
  must(ledger::rebuild_on_rival(disk(name), fresh, genesis, role(name), *winner, nullptr));
  replace_disk(name, std::move(fresh));
}

void SimCluster::freeze(const std::string& name, Duration duration) {
  tell(name, fmt::format("freezes for {} ms", duration / 1ms));
  nodes_.at(name).frozen_until = now_ + duration;
}

void SimCluster::block(const std::string& from, const std::string& to) {
  if (blocked_.emplace(from, to).second) tell(from, "no longer reaches " + to);
}

void SimCluster::heal() {
  if (!blocked_.empty()) tell("the network", "heals");
  blocked_.clear();
}

void SimCluster::isolate(const std::string& name) {
  for (const auto& [other, node] : nodes_) {
    block(name, other);
    block(other, name);
  }
}

void SimCluster::inject(const std::string& from, const std::string& to,
                        const pb::Message& message) {
  Node& node = nodes_.at(to);
  node.next_step = now_;
  check(to, node.machine->receive(from.empty() ? kFirstClient : config().node(from)->id,
                                  message.SerializeAsString(), instant_at(node)));
}

std::string SimCluster::submit(const Bytes& transaction, const std::string& orderer) {
  pb::Message message;
  message.mutable_submit()->set_transaction(transaction);
  const auto parsed = ledger::Transaction::parse(transaction);
  const Digest id = parsed ? parsed->id() : Digest();
  const auto answers = [&](const pb::Message& answer) {
    return answer.refuse().id() == id.view() || answer.ordered().id() == id.view();
  };
  client_inbox_.clear();
  for (size_t attempt = 0; std::ranges::none_of(client_inbox_, answers); ++attempt) {
    if (attempt == 30) return "no answer";
    const std::string target = orderer.empty() ? orderers()[attempt % orderers().size()] : orderer;
    if (!running(target)) continue;
    inject("", target, message);
    run_until([&] { return std::ranges::any_of(client_inbox_, answers); }, 2s);
  }
  const pb::Message answer = *std::ranges::find_if(client_inbox_, answers);
  if (answer.has_refuse())
    return ledger::name_of(answer.refuse().reason()) + ": " + answer.refuse().detail();

  const Height height{answer.ordered().height()};
  run_until(
      [&] {
        return std::ranges::all_of(nodes_, [&](const auto& entry) {
          const Node& node = entry.second;
          return !node.machine || tip_of(node).height >= height ||
                 config().node(node.public_key) == nullptr;
        });
      },
      5s);
  const ledger::Place place = must(must(ledger().chain().find(id)));
  const pb::TransactionOutcome outcome =
      must(ledger().outcome_at(place.height)).transactions(static_cast<int>(place.position));
  return outcome.reason() == pb::VALID
             ? "valid"
             : ledger::name_of(outcome.reason()) + ": " + outcome.detail();
}

std::string SimCluster::change(const std::function<void(msp::Config&)>& edit,
                               const Names& approvers) {
  msp::Config next = config();
  edit(next);
  return submit(network_.config_update(next, approvers));
}

sim::Device SimCluster::enroll(const std::string& name, uint8_t flags, uint32_t length,
                               const std::string& group) {
  sim::Device device = device_for(group + name, length, flags);
  const std::string answer = submit(network_.approved(
      granting(enrolment_payload(name, device, group), {&device}, config()), {group}));
  if (answer != "valid") throw std::runtime_error(answer);
  return device;
}

void SimCluster::broadcast(ByteView datagram, const Names& heard_by, bool acknowledged) {
  for (const std::string& name : heard_by) {
    Node& node = nodes_.at(name);
    if (!node.machine) continue;
    node.next_step = now_;
    check(name,
          static_cast<peer::Peer&>(*node.machine)
              .hear(std::array{net::Datagram{Bytes(datagram), wall_at(node), {}, acknowledged}},
                    instant_at(node)));
  }
}

SimCluster::Names SimCluster::ranked_for(const sim::Device& device, std::string_view group) const {
  Names names = peers(group);
  std::vector<NodeId> ids;
  for (const std::string& name : names) ids.push_back(config().node(name)->id);
  const bool waits =
      config().rules >= msp::kProofRules &&
      config().group(group)->commit_interval > peer::Schedule::kSettle + peer::Schedule::kLinger;
  std::ranges::sort(names, {}, [&](const std::string& name) {
    return peer::rank_of(config().node(name)->id, ids,
                         waits ? peer::kWholeGroup : sensor_id_of(device.public_key()));
  });
  return names;
}

std::string SimCluster::audit(const std::string& name) {
  MemoryStore scratch;
  return error_of(ledger::audit(disk(name), scratch, network_.genesis()));
}

}  // namespace bbox::test

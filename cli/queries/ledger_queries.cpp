#include "cli/queries/ledger_queries.h"

#include "cli/client/ledger_source.h"
#include "cli/output.h"
#include "core/strings.h"
#include "ledger/store/rocks_store.h"
#include "ledger/sync/restore.h"
#include "peer/api/routes.h"

namespace bbox::cli {
namespace {

std::vector<const msp::Node*> peers_in(const msp::Config& config) {
  std::vector<const msp::Node*> peers;
  for (const msp::Node& node : config.nodes) {
    if (node.role() == msp::Role::peer) peers.push_back(&node);
  }
  return peers;
}

}  // namespace

void QuerySource::declare_live(const Command& command) {
  access.declare(command);
  const auto add_peer = [this](const std::string& text) -> Result<void> {
    reader.peers.push_back(BBOX_TRY(ReaderAccess::parse_peer(text)));
    return {};
  };
  const auto add_key = [this](const std::string& file) -> Result<void> {
    group_key_files.emplace_back(file);
    return {};
  };
  const Option peer =
      command.custom("--peer", "URL", add_peer,
                     "A peer's HTTP address, which takes no member's key; may be repeated", true);
  command.path("--token-file", "FILE", reader.token_file, "Holds a reader token for it")
      .needs(peer);
  command.path("--ca-file", "FILE", reader.ca_file, "The authority of its certificate").needs(peer);
  command.custom("--group-key", "FILE", add_key, "Decrypts payloads; may be repeated", true);
}

Option QuerySource::declare(const Command& command) {
  declare_live(command);
  const Option trusted =
      command.path("--genesis", "FILE", genesis, "The genesis block, from a source that you trust");
  return command
      .path("--archive,--data", "PATH", data,
            "Read an archive or a node's data folder, with no network and no key")
      .needs(trusted);
}

Result<std::unique_ptr<LedgerQueries>> LedgerQueries::open(const QuerySource& source,
                                                           const std::string& group) {
  const bool has_access = !source.access.cluster.empty() || !source.access.profile.empty();
  const bool by_http = !source.reader.peers.empty();
  if (!has_access && !by_http && !source.offline())
    return fail(Error::usage, "give --cluster DIR or --profile FILE, or --peer URL");
  if (by_http && source.offline()) return fail(Error::usage, "give --peer or --archive, not both");
  if (!source.genesis.empty() && !by_http && !source.offline())
    return fail(Error::usage, "--genesis goes with --archive, --data or --peer");
  auto queries = std::make_unique<LedgerQueries>(source, group);
  Credentials& credentials = queries->credentials_;
  if (has_access) credentials = BBOX_TRY(source.access.credentials());
  if (!source.genesis.empty())
    credentials.genesis = BBOX_TRY(ledger::Genesis::load(source.genesis));
  for (const Path& file : source.group_key_files)
    credentials.group_keys.push_back(BBOX_TRY(load_group_key(file)));
  if (by_http) {
    BBOX_TRY(queries->connect_by_http());
  } else {
    BBOX_TRY(source.offline() ? queries->replay() : queries->connect());
  }
  return queries;
}

Result<void> LedgerQueries::connect_by_http() {
  http_ = BBOX_TRY(HttpPeers::open(source_.reader));
  const json::value status = BBOX_TRY(ask("/v1/status"));
  if (text_at(status, "role") != "peer") return fail("{} is not a peer", name());
  if (genesis().bytes && text_at(status, "network") != genesis().tip.network.hex())
    return fail("{} is a peer of another network than that of the genesis block", name());
  const auto is_the_group = [&](const json::value& it) { return text_at(it, "name") == group_; };
  if (group_.empty()) return {};
  const json::value config = BBOX_TRY(ask("/v1/config"));
  if (std::ranges::none_of(array_at(config, "groups"), is_the_group))
    return fail("there is no group \"{}\"", group_);
  return {};
}

std::string LedgerQueries::name() const {
  if (http_) return http_->name(turn_ % http_->size());
  return session_ ? peer_->name : source_.data.string();
}

size_t LedgerQueries::peers() const {
  if (http_) return http_->size();
  return session_ ? peers_in(session_->config()).size() : 1;
}

void LedgerQueries::move_on() {
  ++turn_;
  if (!session_) return;
  const std::vector<const msp::Node*> all = peers_in(session_->config());
  const auto next = std::ranges::find_if(all, [&](auto* it) { return it->id > peer_->id; });
  if (!all.empty()) peer_ = next != all.end() ? *next : all.front();
}

Result<void> LedgerQueries::connect() {
  Session session = BBOX_TRY(source_.access.open());
  if (!group_.empty()) BBOX_TRY(session.config().require_group(group_));
  peer_ = BBOX_TRY(session.best_peer(group_));
  session_ = std::move(session);
  return {};
}

// Only the blocks are read, and each is checked, so the answers owe nothing to the folder's owner.
Result<void> LedgerQueries::replay() {
  const LedgerOnDisk stored = BBOX_TRY(LedgerOnDisk::open(source_.data));
  scratch_ = BBOX_TRY(ledger::open_scratch_store());
  const ledger::Progress progress = progress_notes("read");
  BBOX_TRY(stored.store ? ledger::replay(*stored.store, *scratch_, genesis(), progress)
                        : restore(*stored.blocks, *scratch_, genesis(), msp::Role::peer, progress));
  const ledger::Ledger& ledger =
      ledger_.emplace(BBOX_TRY(ledger::Ledger::open(*scratch_, genesis())));
  if (!group_.empty()) BBOX_TRY(ledger.config().require_group(group_));
  routes_ = peer::routes_of(ledger);
  return {};
}

Result<Bytes> LedgerQueries::fetch(const std::string& target) {
  for (size_t tries = 1; http_; ++tries, move_on()) {
    auto answer = http_->fetch(turn_ % http_->size(), target);
    if (answer || answer.error().code != Error::unreachable || tries == http_->size())
      return answer;
  }
  if (!session_) return body_of(net::dispatch(routes_, target));
  auto answer = session_->fetch(*peer_, target);
  if (answer || answer.error().code != Error::unreachable) return answer;
  BBOX_TRY(connect());
  return session_->fetch(*peer_, target);
}

Result<json::value> LedgerQueries::ask(const std::string& target) {
  const Bytes body = BBOX_TRY(fetch(target));
  return json_from(name(), body);
}

Result<void> LedgerQueries::each(std::string target, std::string_view key, const Visitor& visit) {
  while (!target.empty()) {
    const json::value page = BBOX_TRY(ask(target));
    if (const json::value& gone = value_at(page, "gone"); !gone.is_null())
      note("warning: {}", printable(text_at(gone, "detail")));
    for (const json::value& item : array_at(page, key)) BBOX_TRY(visit(item));
    BBOX_TRY(flush_output());
    target = text_at(page, "next");
  }
  return {};
}

}  // namespace bbox::cli

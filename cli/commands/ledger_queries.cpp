#include "cli/commands/ledger_queries.h"

#include "cli/client/ledger_source.h"
#include "cli/output.h"
#include "core/strings.h"
#include "ledger/store/rocks_store.h"
#include "ledger/sync/restore.h"
#include "peer/api/routes.h"

namespace bbox::cli {

Option QuerySource::declare(const Command& command) {
  access.declare(command);
  const Option trusted =
      command.path("--genesis", "FILE", genesis, "The genesis block, from a source that you trust");
  const Option stored =
      command.path("--archive,--data", "PATH", data,
                   "Read an archive or a node's data folder, with no network and no key");
  trusted.needs(stored);
  return stored.needs(trusted);
}

Result<std::unique_ptr<LedgerQueries>> LedgerQueries::open(const QuerySource& source,
                                                           const std::string& group) {
  const bool has_access = !source.access.cluster.empty() || !source.access.profile.empty();
  if (!has_access && !source.offline())
    return fail(Error::usage,
                "give --cluster DIR or --profile FILE, or --archive FILE and --genesis FILE");
  auto queries = std::make_unique<LedgerQueries>(source, group);
  if (has_access) queries->credentials_ = BBOX_TRY(source.access.credentials());
  BBOX_TRY(source.offline() ? queries->replay() : queries->connect());
  return queries;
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
  credentials_.genesis = BBOX_TRY(ledger::Genesis::load(source_.genesis));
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
    if (const json::value* gone =
            page.is_object() ? page.get_object().if_contains("gone") : nullptr)
      note("warning: {}", printable(text_at(*gone, "detail")));
    for (const json::value& item : array_at(page, key)) BBOX_TRY(visit(item));
    BBOX_TRY(flush_output());
    target = text_at(page, "next");
  }
  return {};
}

}  // namespace bbox::cli

#include "cli/config_change.h"

#include "cli/output.h"
#include "cli/possession.h"
#include "core/hint.h"
#include "core/proto/record_file.h"
#include "msp/config_change.h"

namespace bbox::cli {
namespace {

constexpr FileFormat kStageFile{"staged configuration", 1};

Result<msp::Config> load_staged(const Access& access, const msp::Config& current) {
  if (!path_exists(access.stage())) return fail(Error::not_found, "nothing is staged");
  msp::Config staged =
      BBOX_TRY(msp::Config::decode(BBOX_TRY(kStageFile.load<pb::Config>(access.stage()))));
  if (staged.sequence != current.sequence + 1) {
    return fail(
        "another update came first: the staged changes were made for configuration {}, and "
        "configuration {} is in force; "
        "stage them again after you run {}",
        staged.sequence - 1, current.sequence, hint::on_network("admin config discard"));
  }
  return staged;
}

bool show_difference(const msp::Config& current, const msp::Config& next) {
  const std::vector<std::string> lines = msp::describe_change(current, next);
  for (const std::string& line : lines) write_line(line);
  if (lines.empty()) say("nothing to change");
  return !lines.empty();
}

Result<void> commit_config(const Destination& destination, Session& session,
                           const msp::Config& next) {
  const msp::Config& current = session.config();
  pb::Payload payload;
  *payload.mutable_config() = next.encode();
  const std::optional<Height> height =
      BBOX_TRY(sign_and_commit(destination, session, std::move(payload)));
  if (!height) return {};
  say("committed configuration {} in block {}", next.sequence, *height);
  for (const msp::Node* orderer : next.orderers()) {
    if (current.node(orderer->id) == nullptr)
      note("{} gets its vote once it runs and has caught up", orderer->name);
  }
  return {};
}

}  // namespace

void ChangeOptions::declare(const Command& command) {
  access.declare(command);
  const Option out = command.path("--out", "FILE", file,
                                  "Write the change here for others to sign, and do not commit it");
  command.flag("--stage", stage, "Collect the change for bbox admin config commit").excludes(out);
}

Result<void> change_config(const ChangeOptions& options, const Edit& edit,
                           const std::function<Result<void>()>& confirm) {
  Session session = BBOX_TRY(options.access.open());
  const msp::Config& current = session.config();
  const bool staged = path_exists(options.access.stage());
  msp::Config before =
      options.stage && staged ? BBOX_TRY(load_staged(options.access, current)) : current;
  before.sequence = current.sequence + 1;
  msp::Config next = before;
  BBOX_TRY(edit(next));
  if (!show_difference(before, next)) return {};
  BBOX_TRY(msp::check_no_retired_key(current, next).within("refused"));
  if (!options.risk_unproven_keys)
    BBOX_TRY(check_possession(options.access, session, before, next, options.proven_key));
  if (confirm) BBOX_TRY(confirm());

  if (!options.stage) {
    BBOX_TRY(commit_config(options, session, next));
    if (staged && options.file.empty() && !options.dry_run)
      note("warning: the staged changes are now out of date; run {}",
           hint::on_network("admin config discard"));
    return {};
  }
  // A later staged change may mend it.
  if (const auto sound = next.validate(); !sound)
    note("warning: as staged so far, {}", sound.error().message);
  if (options.dry_run) return {};
  BBOX_TRY(
      replace_file(options.access.stage(), kStageFile.wrap(next.encode().SerializeAsString())));
  say("staged");
  return {};
}

Result<void> show_staged(const Access& access) {
  const Session session = BBOX_TRY(access.open());
  const auto staged = load_staged(access, session.config());
  if (!staged && staged.error().code != Error::not_found) return staged.error();
  show_difference(session.config(), staged ? *staged : session.config());
  return {};
}

Result<void> commit_staged(const Destination& destination) {
  Session session = BBOX_TRY(destination.access.open());
  const msp::Config staged = BBOX_TRY(load_staged(destination.access, session.config()));
  if (show_difference(session.config(), staged))
    BBOX_TRY(commit_config(destination, session, staged));
  std::filesystem::remove(destination.access.stage());
  return {};
}

Result<void> discard_staged(const Access& access) {
  BBOX_TRY(access.credentials());
  say("{}", std::filesystem::remove(access.stage()) ? "discarded the staged changes"
                                                    : "nothing is staged");
  return {};
}

}  // namespace bbox::cli

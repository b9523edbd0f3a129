#include "cli/change.h"

#include "cli/client/submission.h"
#include "cli/output.h"
#include "core/hint.h"
#include "core/proto/files.pb.h"
#include "core/proto/record_file.h"
#include "core/random.h"
#include "core/strings.h"
#include "ledger/blocks/authorise.h"
#include "msp/join.h"

namespace bbox::cli {
namespace {

constexpr FileFormat kChangeFile{"pending change", 1};

template <class T>
Result<T> or_refused(Result<T, ledger::Refusal> result) {
  if (!result) return fail("refused: {}", result.error().detail);
  return *std::move(result);
}

struct Signing {
  ledger::Transaction transaction;
  size_t added = 0;
  std::vector<std::string> missing;  // "the MSP to change the configuration"
};

Result<Signing> add_signatures(const ledger::Transaction& transaction,
                               const std::vector<msp::Approver>& approvers,
                               const Credentials& credentials) {
  ledger::TransactionDraft draft(transaction);
  std::vector<PublicKey> signers;
  for (const pb::Approval& approval : transaction.approvals())
    signers.push_back(PublicKey::from(approval.key()).value_or(PublicKey()));
  const size_t before = signers.size();
  std::vector<std::string> missing;
  for (const msp::Approver& approver : approvers) {
    const auto signs = [&](const PublicKey& key) { return std::ranges::count(signers, key) != 0; };
    auto count = static_cast<size_t>(std::ranges::count_if(approver.keys, signs));
    for (const PublicKey& key : approver.keys) {
      if (count >= approver.needed || signs(key) || credentials.find(key) == nullptr) continue;
      draft.approve({*credentials.find(key), credentials.genesis.tip.network});
      signers.push_back(key);
      ++count;
    }
    if (count >= approver.needed) continue;
    missing.push_back(approver.who + " " + approver.why +
                      (count > 0 ? fmt::format(", and has {}", count) : ""));
  }
  return Signing{BBOX_TRY(or_refused(ledger::Transaction::parse(draft.bytes()))),
                 signers.size() - before, std::move(missing)};
}

// The next signer's command names the code of each key that the change brings in.
void say_next_step(const Signing& signing, const ledger::Requirements& needs,
                   const ledger::Tip& tip, const Path& file) {
  const std::string word = hint::shell_word(file.string());
  if (signing.missing.empty()) {
    return say("{} is fully signed; any member can now run: {}", file.string(),
               hint::on_network("admin config submit " + word));
  }
  std::string command = (needs.next_config ? "admin config sign " : "sensor accept ") + word;
  if (needs.next_config) {
    for (const msp::Application& application :
         msp::applications_in(*tip.config, *needs.next_config))
      command += " --code " + application.code(tip.network);
  }
  say("{} still takes the signature of {}; each runs, with their own --profile: bbox {}",
      file.string(), join(signing.missing, ", and of "), command);
}

// In a local cluster every peer is awaited, and elsewhere those of the group that is affected.
std::string_view awaited_group(const Access& access, const pb::Payload& payload) {
  if (!access.cluster.empty()) return "";
  return payload.sensors().has_transfer() ? payload.sensors().transfer().to()
                                          : payload.sensors().group();
}

Result<pb::PendingChange> load_change(const Path& file, const NetworkId& network) {
  pb::PendingChange pending = BBOX_TRY(kChangeFile.load<pb::PendingChange>(file));
  if (pending.network() != network.view())
    return fail("{} was made for another network", file.string());
  return pending;
}

Result<void> check_codes(const msp::Config& current, const msp::Config& next,
                         const Credentials& credentials, const std::vector<std::string>& codes) {
  for (const msp::Application& application : msp::applications_in(current, next)) {
    const auto matches = [&](const std::string& code) {
      return application.has_code(code, credentials.genesis.tip.network);
    };
    if (credentials.find(application.key) == nullptr && std::ranges::none_of(codes, matches)) {
      return fail(
          "the change brings in a key for {0}; give --code with the code that {0} was shown, or "
          "for a key of the MSP, with the code that config apply printed",
          application.name);
    }
  }
  return {};
}

}  // namespace

Result<std::optional<Height>> sign_and_commit(const Destination& destination, Session& session,
                                              pb::Payload payload) {
  const ledger::Requirements needs =
      BBOX_TRY(or_refused(ledger::requirements_of(payload, session.config())));
  const ledger::TransactionDraft draft(std::move(payload), secure_random(ledger::kNonceSize));
  const ledger::Transaction bare = BBOX_TRY(or_refused(ledger::Transaction::parse(draft.bytes())));
  const Credentials credentials = BBOX_TRY(destination.access.credentials());
  const Signing signing = BBOX_TRY(add_signatures(bare, needs.approvers, credentials));

  if (destination.file.empty()) {
    if (!signing.missing.empty()) {
      const bool can_travel =
          bare.payload().has_config() || bare.payload().sensors().has_transfer();
      return fail("it takes the signature of {}{}", join(signing.missing, ", and of "),
                  can_travel ? "; add --out FILE, and pass that file on" : "");
    }
    if (destination.dry_run) {
      BBOX_TRY(rehearse(session, signing.transaction));
      return std::optional<Height>();
    }
    return std::optional(BBOX_TRY(
        commit(session, signing.transaction, awaited_group(destination.access, bare.payload()))));
  }
  if (destination.dry_run) return std::optional<Height>();
  pb::PendingChange pending;
  pending.set_network(session.tip().network.copy());
  for (const ledger::Extension& update : session.updates())
    pending.add_config_blocks(*update.block.bytes);
  pending.set_transaction(signing.transaction.bytes());
  BBOX_TRY(create_file(destination.file, kChangeFile.wrap(pending.SerializeAsString())));
  say_next_step(signing, needs, session.tip(), destination.file);
  return std::optional<Height>();
}

Result<void> sign_change(const Access& access, const Path& file,
                         const std::vector<std::string>& codes, ChangeKind kind) {
  const Credentials credentials = BBOX_TRY(access.credentials());
  ledger::Tip tip = credentials.genesis.tip;
  pb::PendingChange pending = BBOX_TRY(load_change(file, tip.network));
  for (const Bytes& block : pending.config_blocks())
    tip = BBOX_TRY(tip.skip_to_config(share(block)).within(file.string())).tip;
  const ledger::Transaction transaction =
      BBOX_TRY(or_refused(ledger::Transaction::parse(pending.transaction())));
  const ledger::Requirements needs =
      BBOX_TRY(or_refused(ledger::requirements_of(transaction.payload(), *tip.config)));

  // An admin who means to accept a sensor must not be led into signing something else.
  if (kind == ChangeKind::sensors ? !transaction.payload().sensors().has_transfer()
                                  : !needs.next_config) {
    return fail("{} is not {}", file.string(),
                kind == ChangeKind::sensors ? "the offer of a sensor" : "a configuration update");
  }
  if (needs.next_config) {
    for (const std::string& line : msp::describe_change(*tip.config, *needs.next_config))
      write_line(line);
    BBOX_TRY(check_codes(*tip.config, *needs.next_config, credentials, codes));
  } else {
    const pb::SensorChanges& offer = transaction.payload().sensors();
    say("~ sensor {} with id {}: {} -> {}", offer.name(), to_hex(offer.sensor()), offer.group(),
        offer.transfer().to());
  }
  const Signing signing = BBOX_TRY(add_signatures(transaction, needs.approvers, credentials));
  if (signing.added == 0 && !signing.missing.empty()) {
    return fail("there is nothing for this identity to sign; it takes the signature of {}",
                join(signing.missing, ", and of "));
  }
  pending.set_transaction(signing.transaction.bytes());
  BBOX_TRY(replace_file(file, kChangeFile.wrap(pending.SerializeAsString())));
  // Accepting a sensor goes on to commit it.
  if (kind == ChangeKind::config || !signing.missing.empty())
    say_next_step(signing, needs, tip, file);
  return {};
}

Result<void> submit_change(const Access& access, const Path& file) {
  Session session = BBOX_TRY(access.open());
  const pb::PendingChange pending = BBOX_TRY(load_change(file, session.tip().network));
  const ledger::Transaction transaction =
      BBOX_TRY(or_refused(ledger::Transaction::parse(pending.transaction())));
  say("committed in block {}",
      BBOX_TRY(commit(session, transaction, awaited_group(access, transaction.payload()))));
  return {};
}

}  // namespace bbox::cli

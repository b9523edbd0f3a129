#include "cli/commands/revocation.h"

#include "cli/config_change.h"
#include "msp/join.h"

namespace bbox::cli {
namespace {

struct RevokeArguments {
  ChangeOptions options;
  std::string name;
  std::optional<msp::Policy> policy;
  std::string own_signature_counts;
};

Result<void> revoke_member(const RevokeArguments& arguments) {
  return change_config(arguments.options, [&](msp::Config& config) -> Result<void> {
    const msp::Node* node = config.node(arguments.name);
    const bool peer = node != nullptr && node->role() == msp::Role::peer;
    BBOX_TRY(msp::revoke(arguments.name, config));
    if (arguments.policy) config.policy = *arguments.policy;
    if (!arguments.own_signature_counts.empty())
      config.own_signature_counts = arguments.own_signature_counts == "true";
    // Only the policy can suffer from the loss of a peer.
    const Result<void> sound =
        peer && !arguments.options.stage ? config.validate() : Result<void>();
    if (sound) return {};
    return fail("without {}, {}; change that in the same update, as with --policy \"{}\"{}",
                arguments.name, sound.error().message, msp::Policy::kDefault,
                config.own_signature_counts ? "" : " --own-signature-counts true");
  });
}

}  // namespace

void declare_revoke(const Command& parent, const std::string& summary, const std::string& example) {
  const auto arguments = std::make_shared<RevokeArguments>();
  const Command command =
      parent.command("revoke", summary, example, [arguments] { return revoke_member(*arguments); });
  command.text("NAME", "", arguments->name, "Whom to revoke").required();
  command.parsed("--policy", "EXPRESSION", arguments->policy, msp::Policy::parse,
                 "A new policy, in the same update");
  command.choice("--own-signature-counts", arguments->own_signature_counts, {"true", "false"},
                 "The same for this setting");
  arguments->options.declare(command);
}

}  // namespace bbox::cli

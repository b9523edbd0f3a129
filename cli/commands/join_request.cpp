#include "cli/commands/join_request.h"

#include "cli/config_change.h"
#include "cli/output.h"
#include "core/proto/record_file.h"

namespace bbox::cli {
namespace {

constexpr FileFormat kRequestFile{"join request", 1};

struct ApproveArguments {
  ChangeOptions options;
  Path request;
  std::string code;
};

Result<void> approve(const ApproveArguments& arguments) {
  const NetworkId network = BBOX_TRY(arguments.options.access.credentials()).genesis.tip.network;
  const Bytes request = BBOX_TRY(kRequestFile.read(arguments.request));
  const msp::Application application =
      BBOX_TRY(msp::Application::verify(request, network).within(arguments.request.string()));
  if (!application.has_code(arguments.code, network)) {
    return fail(
        "that is not the code of this request; if {} was shown that code, the request has been "
        "replaced on its way",
        application.name);
  }
  ChangeOptions options = arguments.options;
  options.proven_key = application.key;
  return change_config(options, [&](msp::Config& config) { return application.grant(config); });
}

}  // namespace

Result<void> write_request(const msp::Application& application, const msp::Identity& identity,
                           const Path& file) {
  BBOX_TRY(create_file(file, kRequestFile.wrap(application.sign(identity))));
  note("wrote {}; send it to the approver, and tell them this code by other means:", file.string());
  write_line(application.code(identity.network()));
  return {};
}

void declare_approve(const Command& parent, const std::string& summary,
                     const std::string& example) {
  const auto arguments = std::make_shared<ApproveArguments>();
  const Command command =
      parent.command("approve", summary, example, [arguments] { return approve(*arguments); });
  command.path("REQUEST", "", arguments->request, "From bbox join or bbox key rotate").required();
  command.text("--code", "CODE", arguments->code, "As its maker was shown it").required();
  arguments->options.declare(command);
}

}  // namespace bbox::cli

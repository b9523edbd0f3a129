#include "cli/command_line.h"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>

#include "cli/output.h"
#include "core/hint.h"
#include "core/strings.h"

namespace bbox::cli {
namespace {

constexpr int kFailure = 1;
constexpr int kWrongUsage = 2;

// The command that parsing got as far as, and its full name.
std::pair<const CLI::App*, std::string> deepest(const CLI::App& root) {
  const CLI::App* app = &root;
  std::string name = root.get_name();
  while (!app->get_subcommands().empty()) {
    app = app->get_subcommands().front();
    name += " " + app->get_name();
  }
  return {app, name};
}

bool is_time_of_day(std::string_view word) {
  const size_t colon = word.find_first_not_of("0123456789");
  return (colon == 1 || colon == 2) && word[colon] == ':';
}

// CLI11 reports what is missing before what is unknown, though the one often causes the other.
std::string explain(const CLI::App& app, const CLI::ParseError& error) {
  std::vector<std::string> known;
  for (const CLI::App* command : app.get_subcommands(nullptr)) known.push_back(command->get_name());
  const bool wants_command = !known.empty();
  const std::vector<std::string> unknown = app.remaining();
  if (unknown.empty())
    return wants_command ? "expected a command: " + join(known, ", ") : error.what();
  if (is_time_of_day(unknown.front()))
    return fmt::format("unexpected \"{}\"; put quotes around a date with a time", unknown.front());
  for (const CLI::Option* option : app.get_options()) known.push_back(option->get_name());
  return fmt::format("unexpected \"{}\"{}", unknown.front(), suggestion(unknown.front(), known));
}

// A refusal reads the same at every node, so the command that ends it cannot name the network.
std::string with_full_hint(const std::string& message) {
  for (const std::string words : {"admin upgrade", "admin config show"}) {
    if (message.ends_with("bbox " + words))
      return message.substr(0, message.rfind("bbox ")) + hint::on_network(words);
  }
  return message;
}

}  // namespace

Option Option::required() const { return Option(native_->required()); }
Option Option::needs(Option other) const { return Option(native_->needs(other.native_)); }
Option Option::excludes(Option other) const { return Option(native_->excludes(other.native_)); }

Command Command::group(const std::string& name, const std::string& summary) const {
  return {native_->add_subcommand(name, summary)->require_subcommand(1), chosen_};
}

Command Command::command(const std::string& name, const std::string& summary,
                         const std::string& example, Action action) const {
  CLI::App* app = native_->add_subcommand(name, summary)
                      ->require_subcommand(0, 0)
                      ->footer("Example:\n  " + example);
  app->callback([chosen = chosen_, action = std::move(action)] { *chosen = action; });
  return {app, chosen_};
}

Option Command::flag(const std::string& name, bool& target, const std::string& help) const {
  return Option(native_->add_flag_callback(name, [&target] { target = true; }, help));
}

Option Command::custom(const std::string& name, const std::string& kind,
                       std::function<Result<void>(const std::string&)> parse,
                       const std::string& help, bool repeats) const {
  const auto take = [name, parse = std::move(parse)](const CLI::results_t& values) {
    for (const std::string& value : values) {
      if (const auto parsed = parse(value); !parsed)
        throw CLI::ValidationError(name, parsed.error().message);
    }
    return true;
  };
  CLI::Option* option = native_->add_option(name, CLI::callback_t(take), help)->type_name(kind);
  if (repeats) option->multi_option_policy(CLI::MultiOptionPolicy::TakeAll);
  if (repeats && option->get_positional()) option->allow_extra_args();
  return Option(option);
}

Option Command::text(const std::string& name, const std::string& kind, std::string& target,
                     const std::string& help) const {
  return parsed(
      name, kind, target,
      [](const std::string& text) -> Result<std::string> {
        if (text.empty()) return fail("it must not be empty");
        return text;
      },
      help);
}

Option Command::texts(const std::string& name, const std::string& kind,
                      std::vector<std::string>& target, const std::string& help) const {
  const auto add = [&target](const std::string& text) -> Result<void> {
    target.push_back(text);
    return {};
  };
  return custom(name, kind, add, help, true);
}

Option Command::path(const std::string& name, const std::string& kind, Path& target,
                     const std::string& help) const {
  return parsed(name, kind, target, parse_path, help);
}

Option Command::duration(const std::string& name, std::optional<Duration>& target,
                         const std::string& help) const {
  const auto parse = [name](const std::string& text) -> Result<Duration> {
    const Duration duration = BBOX_TRY(parse_duration(text));
    if (!has_unit(text) && duration != Duration())
      note("{0} {1} was read as {1} seconds; write {1}ms for milliseconds", name, text);
    return duration;
  };
  return parsed(name, "TIME", target, parse, help);
}

Option Command::moment(const std::string& name, Timestamp& target, const std::string& help) const {
  const auto parse = [name](const std::string& text) -> Result<Timestamp> {
    const Moment moment = BBOX_TRY(parse_moment(text, Now::read().wall));
    if (moment.lacks_zone)
      note("{} {} was read as UTC; add an offset such as +01:00 for another zone", name, text);
    return moment.time;
  };
  return parsed(name, "TIME", target, parse, help);
}

Option Command::choice(const std::string& name, std::string& target,
                       const std::vector<std::string>& choices, const std::string& help) const {
  const auto parse = [choices](const std::string& text) -> Result<std::string> {
    if (std::ranges::count(choices, text) == 0)
      return fail("\"{}\" is not one of {}", text, join(choices, ", "));
    return text;
  };
  return Option(parsed(name, join(choices, "|"), target, parse, help).native_->default_str(target));
}

Option Command::integer(const std::string& name, uint64_t& target, uint64_t least, uint64_t most,
                        const std::string& help) const {
  const auto parse = [least, most](const std::string& text) {
    return parse_integer(text, least, most);
  };
  return Option(parsed(name, "N", target, parse, help)
                    .native_->default_str(target == 0 ? "" : std::to_string(target)));
}

Option Command::number(const std::string& name, double& target, double least, double most,
                       const std::string& help) const {
  return parsed(
      name, "NUMBER", target,
      [least, most](const std::string& text) { return parse_number(text, least, most); }, help);
}

Result<Path> parse_path(const std::string& text) {
  if (text.empty()) return fail("it must not be empty");
  return Path(text);
}

int run_command_line(int argc, const char* const* argv,
                     const std::function<void(const Command&)>& declare) {
  CLI::App app("A flight recorder for industrial sensors.", "bbox");
  app.require_subcommand(1)->set_version_flag("--version", "bbox " BBOX_VERSION);
  Command::Action chosen;
  declare(Command(&app, &chosen));
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& request) {
    return app.exit(request);
  } catch (const CLI::ParseError& error) {
    const auto [command, name] = deepest(app);
    note("error: {} (see {} --help)", explain(*command, error), name);
    return kWrongUsage;
  }

  Result<void> result = chosen();
  if (result) result = flush_output();
  if (result) return 0;
  if (!result.error().message.empty()) note("error: {}", with_full_hint(result.error().message));
  return result.error().code == Error::usage ? kWrongUsage : kFailure;
}

}  // namespace bbox::cli

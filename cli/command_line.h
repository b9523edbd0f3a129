// Declares commands and their options. Keeps CLI11's headers, which are slow to compile, in one
// file.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/file.h"
#include "core/result.h"
#include "core/time.h"

namespace CLI {
class App;
class Option;
}  // namespace CLI

namespace bbox::cli {

class Option {
 public:
  explicit Option(CLI::Option* native) : native_(native) {}

  Option required() const;
  Option needs(Option other) const;
  Option excludes(Option other) const;

 private:
  friend class Command;
  CLI::Option* native_;
};

// A name with dashes is an option, and one without is positional. Targets keep their value unless
// the user gives one, and must outlive the command line.
class Command {
 public:
  using Action = std::function<Result<void>()>;

  Command(CLI::App* native, Action* chosen) : native_(native), chosen_(chosen) {}

  // One that only has commands under it.
  Command group(const std::string& name, const std::string& summary) const;
  Command command(const std::string& name, const std::string& summary, const std::string& example,
                  Action action) const;

  Option flag(const std::string& name, bool& target, const std::string& help) const;
  Option text(const std::string& name, const std::string& kind, std::string& target,
              const std::string& help) const;
  Option path(const std::string& name, const std::string& kind, Path& target,
              const std::string& help) const;
  Option choice(const std::string& name, std::string& target,
                const std::vector<std::string>& choices, const std::string& help) const;
  Option integer(const std::string& name, uint64_t& target, uint64_t least, uint64_t most,
                 const std::string& help) const;
  Option number(const std::string& name, double& target, double least, double most,
                const std::string& help) const;

  // These say on stderr what they assume of a number with no unit, or a time with no zone.
  Option duration(const std::string& name, std::optional<Duration>& target,
                  const std::string& help) const;
  Option moment(const std::string& name, Timestamp& target, const std::string& help) const;

  // May be repeated.
  Option texts(const std::string& name, const std::string& kind, std::vector<std::string>& target,
               const std::string& help) const;

  // An error from `parse` is wrong usage. With `repeats`, it is called for each value.
  Option custom(const std::string& name, const std::string& kind,
                std::function<Result<void>(const std::string&)> parse, const std::string& help,
                bool repeats = false) const;

  // For a target that `parse` makes from the text.
  template <class T, class Parse>
  Option parsed(const std::string& name, const std::string& kind, T& target, const Parse& parse,
                const std::string& help) const {
    return custom(
        name, kind,
        [&target,
         parse = std::decay_t<const Parse>(parse)](const std::string& text) -> Result<void> {
          target = BBOX_TRY(parse(text));
          return {};
        },
        help);
  }

 private:
  CLI::App* native_;
  Action* chosen_;
};

Result<Path> parse_path(const std::string& text);

// Runs the command that the arguments choose. Returns 0, 1 on failure or 2 on wrong usage. An error
// with no message has been reported already.
int run_command_line(int argc, const char* const* argv,
                     const std::function<void(const Command&)>& declare);

}  // namespace bbox::cli

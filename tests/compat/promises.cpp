#include "tests/compat/promises.h"

#include <algorithm>

#include <boost/json/serialize.hpp>

#include "core/strings.h"

namespace bbox::test {
namespace {

// Fields and metrics that measure a process, and not what it stored.
bool varies(std::string_view name) {
  static const std::set<std::string_view> names{"pid", "sent_bytes", "bbox_sent_bytes_total",
                                                "spooled_bytes", "bbox_spool_bytes"};
  return names.contains(name);
}

void add_answer(const std::string& path, const boost::json::value& value, Promises& promises) {
  if (const boost::json::array* items = value.if_array()) {
    promises.insert(fmt::format("{} has {} items", path, items->size()));
    for (size_t i = 0; i < items->size(); ++i)
      add_answer(fmt::format("{}[{}]", path, i), (*items)[i], promises);
  } else if (const boost::json::object* fields = value.if_object()) {
    promises.insert(path + " is an object");
    for (const auto& [key, field] : *fields) {
      const std::string inner = path + "." + std::string(key);
      // A problem is in words for a person, and there only while something is wrong.
      if (key == "problem") continue;
      if (varies(key)) {
        promises.insert(inner + " is of type " + std::string(to_string(field.kind())));
      } else {
        add_answer(inner, field, promises);
      }
    }
  } else {
    promises.insert(path + " = " + boost::json::serialize(value));
  }
}

void add_schema(const std::string& path, const boost::json::value& value, Promises& promises) {
  if (const boost::json::array* items = value.if_array()) {
    for (const boost::json::value& item : *items) {
      const boost::json::value* name =
          item.is_object() ? item.get_object().if_contains("name") : nullptr;
      add_schema(name != nullptr ? path + " " + boost::json::serialize(*name) : path, item,
                 promises);
    }
  } else if (const boost::json::object* fields = value.if_object()) {
    if (fields->contains("in") && !fields->contains("required"))
      promises.insert(path + " is optional");
    for (const auto& [key, field] : *fields) {
      // A field of an answer may have one of these names too, but its schema is an object.
      const bool may_change =
          key == "description" || key == "summary" || key == "minimum" || key == "maximum";
      if (!may_change || field.is_object())
        add_schema(path + " " + std::string(key), field, promises);
    }
  } else {
    promises.insert(path + " " + boost::json::serialize(value));
  }
}

std::string option_offer(const std::string& command, std::string_view name) {
  return fmt::format("{} has {}", command, name);
}

}  // namespace

std::vector<std::string> broken(const Promises& released, const Promises& today) {
  constexpr size_t kEnoughToRead = 20;
  if (released.empty()) throw std::runtime_error("nothing is known of the release");
  std::vector<std::string> lost;
  std::ranges::set_difference(released, today, std::back_inserter(lost));
  lost.resize(std::min(lost.size(), kEnoughToRead));
  return lost;
}

Promises of_json(const std::string& source, const boost::json::value& answer) {
  Promises promises;
  add_answer(source + " ", answer, promises);
  return promises;
}

Promises of_text(const std::string& source, std::string_view text) {
  Promises promises;
  size_t row = 0;
  for (const std::string_view line : split(text, '\n')) {
    ++row;
    size_t column = 0;
    for (const std::string_view cell : split(line, ','))
      promises.insert(fmt::format("{} line {} cell {} = {}", source, row, ++column, cell));
  }
  return promises;
}

Promises of_metrics(const std::string& source, std::string_view text) {
  Promises promises;
  for (std::string_view line : split(text, '\n')) {
    if (line.empty() || line.starts_with("# HELP ")) continue;
    if (varies(line.substr(0, line.find_first_of("{ ")))) line = line.substr(0, line.rfind(' '));
    promises.insert(fmt::format("{} {}", source, line));
  }
  return promises;
}

Promises of_openapi(const boost::json::value& document) {
  Promises promises;
  for (const char* part : {"paths", "components"}) add_schema(part, document.at(part), promises);
  return promises;
}

CommandLine::CommandLine(const std::map<std::string, std::string>& pages) {
  // An option's description starts in this column, on the next line if need be.
  constexpr size_t kDescription = 30;
  for (const auto& [command, page] : pages) {
    offers_.insert(command);
    const std::vector<std::string_view> lines = split(page, '\n');
    std::string_view section;
    int positionals = 0;
    for (size_t i = 0; i + 1 < lines.size(); ++i) {
      const size_t indent = lines[i].find_first_not_of(' ');
      if (indent == 0) section = lines[i];
      if (indent != 2 || (section != "Options:" && section != "Positionals:")) continue;
      const bool alone = lines[i + 1].find_first_not_of(' ') == kDescription;
      add_option(command,
                 lines[i].substr(indent, alone ? std::string::npos : kDescription - indent),
                 positionals);
    }
  }
}

// "--name,--alias VALUE|CHOICE=DEFAULT REQUIRED Needs: --one Excludes: --two --three"
void CommandLine::add_option(const std::string& command, std::string_view declaration,
                             int& positionals) {
  std::vector<std::string_view> words = split(declaration, ' ');
  std::erase(words, "");
  const auto is_rule = [](std::string_view word) {
    return word == "REQUIRED" || word.ends_with(':');
  };
  const std::string_view value = words.size() > 1 && !is_rule(words[1]) ? words[1] : "";
  const size_t equals = std::min(value.find('='), value.size());

  std::vector<std::string> names;
  for (const std::string_view name : split(words.front(), ',')) names.emplace_back(name);
  const bool positional = !names.front().starts_with('-');
  if (positional)
    offers_.insert(
        option_offer(command, fmt::format("{} as argument {}", names.front(), ++positionals)));
  for (const std::string& name : names) {
    const std::string offer = *offers_.insert(option_offer(command, name)).first;
    if (!positional) offers_.insert(offer + (value.empty() ? " with no value" : " with a value"));
    if (equals < value.size())
      offers_.insert(fmt::format("{}, by default {}", offer, value.substr(equals + 1)));
    if (value.find('|') == std::string_view::npos) continue;
    for (const std::string_view choice : split(value.substr(0, equals), '|'))
      offers_.insert(fmt::format("{} {}", offer, choice));
  }

  const std::string& name = names.front();
  std::string_view rule;
  for (const std::string_view word : words) {
    if (is_rule(word)) rule = word;
    if (word == "REQUIRED") demands_[fmt::format("{} needs {}", command, name)] = {command};
    if (is_rule(word) || rule.empty()) continue;
    Promises& used = demands_[fmt::format("{} {} {} {}", command, name, lower_case(rule), word)];
    used.insert(option_offer(command, name));
    if (rule == "Excludes:") used.insert(option_offer(command, word));
  }
}

std::vector<std::string> CommandLine::broken_by(const CommandLine& today) const {
  std::vector<std::string> faults;
  for (const std::string& offer : broken(offers_, today.offers_))
    faults.push_back("no longer: " + offer);
  for (const auto& [demand, used] : today.demands_) {
    if (!demands_.contains(demand) && std::ranges::includes(offers_, used))
      faults.push_back("now: " + demand);
  }
  return faults;
}

}  // namespace bbox::test

#include "core/text/yaml.h"

#include <cstdlib>
#include <map>
#include <set>

#include <yaml-cpp/yaml.h>

#include "core/strings.h"
#include "core/text/encoding.h"

namespace bbox {

struct Yaml::Value {
  Path file;
  std::string key;
  int line;  // from 0; negative where there is none
  YAML::Node node;
  bool present = true;
  std::map<std::string, Yaml> overrides{};
};

namespace {

constexpr size_t kMaxFileSize = 1 << 20;

std::string place_in(const Path& file, int line) {
  return line < 0 ? file.string() : fmt::format("{}:{}", file.string(), line + 1);
}

// A tab or a no-break space looks like a space, and is none to YAML. Of those, and of a missing
// space, the parser names some other fault; or it reads them as part of a key or a value.
Result<void> check_spaces(const Path& file, std::string_view text,
                          std::optional<int> refused_line) {
  constexpr std::string_view kNoBreakSpace = "\u00a0";
  const auto after = [](std::string_view part, std::string_view any_of) {
    return part.substr(std::min(part.find_first_not_of(any_of), part.size()));
  };
  int number = 0;
  for (std::string_view line : split(text, '\n')) {
    const std::string place = place_in(file, number++);
    line = line.substr(0, line.find(" #"));
    line = line.substr(0, line.find_last_not_of(' ') + 1);
    const std::string_view item = after(line, " -");
    if (trim(item).starts_with('#')) continue;
    if (refused_line && item.starts_with('\t') && !trim(item).empty())
      return fail("{}: this line is indented with a tab; YAML takes only spaces", place);
    const std::string_view from_colon = after(item, "abcdefghijklmnopqrstuvwxyz_");
    const std::string_view value =
        from_colon.starts_with(':') ? after(from_colon.substr(1), " \t") : item;
    if (value.starts_with(kNoBreakSpace) || value.ends_with(kNoBreakSpace)) {
      return fail(
          "{}: column {} is a no-break space, as when text is copied from a web page; remove it, "
          "or type a plain space",
          place,
          line.size() + 1 - (value.starts_with(kNoBreakSpace) ? value : kNoBreakSpace).size());
    }
    if (refused_line == number && !value.empty() && value.size() + 1 == from_colon.size())
      return fail("{}: not valid YAML: put a space after the colon", place);
  }
  return {};
}

}  // namespace

Yaml::Yaml(Value value) : value_(std::make_shared<const Value>(std::move(value))) {}

Result<Yaml> Yaml::load(const Path& file) {
  const std::string text = BBOX_TRY(read_text_file(file, kMaxFileSize));
  std::vector<YAML::Node> documents;
  try {
    documents = YAML::LoadAll(text);
  } catch (const YAML::Exception& error) {
    BBOX_TRY(check_spaces(file, text, error.mark.line));
    return fail("{}: not valid YAML: {}", place_in(file, error.mark.line), error.msg);
  }
  BBOX_TRY(check_spaces(file, text, std::nullopt));
  std::erase_if(documents, [](const YAML::Node& document) { return document.IsNull(); });
  if (documents.empty()) return fail("{}: the file holds no settings", file.string());
  if (documents.size() > 1) {
    return fail("{}: a second YAML document starts here; keep one",
                place_in(file, documents[1].Mark().line));
  }
  if (!documents[0].IsMap()) {
    return fail("{}: expected lines of \"key: value\"", place_in(file, documents[0].Mark().line));
  }
  return Yaml({file, "", -1, documents[0]});
}

Result<Yaml> Yaml::overridden(std::string_view prefix, const std::vector<std::string>& keys) const {
  Value value = *value_;
  for (const std::string& key : keys) {
    std::string variable(prefix);
    for (const char c : key) variable += static_cast<char>(std::toupper(static_cast<uint8_t>(c)));
    const char* text = ::secure_getenv(variable.c_str());
    if (text == nullptr || *text == '\0') continue;
    // Only a list or a mapping is YAML. So "[::]:7061" and a path with " #" in it need no quotes.
    const std::string_view given(text);
    const bool nested = (given.starts_with('[') && given.ends_with(']')) || given.starts_with('{');
    try {
      value.overrides.emplace(
          key,
          Yaml({variable, key, -1, nested ? YAML::Load(text) : YAML::Node(std::string(given))}));
    } catch (const YAML::Exception& error) {
      return fail("{}: not valid YAML: {}", variable, error.msg);
    }
  }
  return Yaml(std::move(value));
}

Result<void> Yaml::expect_keys(const std::vector<std::string>& known) const {
  if (!value_->node.IsMap()) return error("expected lines of \"key: value\"");
  std::set<std::string> seen;
  for (const auto& entry : value_->node) {
    const std::string& key = entry.first.Scalar();
    const std::string where = place_in(value_->file, entry.first.Mark().line);
    if (std::ranges::find(known, key) == known.end()) {
      const std::string hint = suggestion(key, known);
      return fail("{}: unknown key \"{}\"{}", where, key,
                  hint.empty() ? "; the keys are " + join(known, ", ") : hint);
    }
    if (!seen.insert(key).second) return fail("{}: the key \"{}\" appears twice", where, key);
  }
  return {};
}

Yaml Yaml::operator[](const std::string& key) const {
  if (const auto found = value_->overrides.find(key); found != value_->overrides.end())
    return found->second;
  if (value_->node.IsMap()) {
    for (const auto& entry : value_->node) {
      if (entry.first.Scalar() == key) {
        return Yaml({value_->file, key, entry.first.Mark().line, YAML::Node(entry.second)});
      }
    }
  }
  return Yaml({value_->file, key, value_->line, YAML::Node(), false});
}

bool Yaml::present() const { return value_->present; }

bool Yaml::is_mapping() const { return present() && value_->node.IsMap(); }

std::string Yaml::place() const { return place_in(value_->file, value_->line); }

Error Yaml::error(std::string_view problem) const {
  if (value_->key.empty()) return fail("{}: {}", place(), problem);
  return fail("{}: {}: {}", place(), value_->key, problem);
}

Result<std::string> Yaml::scalar(std::string_view expected) const {
  if (!present()) return fail("{}: the key \"{}\" is missing", place(), value_->key);
  const YAML::Node& node = value_->node;
  if (node.IsScalar() && !node.Scalar().empty()) return node.Scalar();
  std::string_view found = "nothing";
  if (node.IsSequence()) found = "a list";
  if (node.IsMap()) found = "a mapping";
  return error(fmt::format("expected {}, found {}", expected, found));
}

Result<std::string> Yaml::text() const { return scalar("text"); }

Result<bool> Yaml::flag() const {
  const std::string text = BBOX_TRY(scalar("true or false"));
  bool value = false;
  if (YAML::convert<bool>::decode(YAML::Node(text), value)) return value;
  return error(fmt::format("expected true or false, found \"{}\"", text));
}

Result<uint64_t> Yaml::integer(uint64_t least, uint64_t most) const {
  const std::string text = BBOX_TRY(scalar("a whole number"));
  return blame(parse_integer(text, least, most));
}

Result<double> Yaml::number(double least, double most) const {
  const std::string text = BBOX_TRY(scalar("a number"));
  return blame(parse_number(text, least, most));
}

Result<Duration> Yaml::duration() const {
  const std::string text = BBOX_TRY(scalar("a duration"));
  return blame(parse_duration(text));
}

Result<Address> Yaml::address() const {
  const std::string text = BBOX_TRY(scalar("host:port"));
  return blame(Address::parse(text));
}

Result<Path> Yaml::path() const {
  const std::string text = BBOX_TRY(scalar("a path"));
  // Not normalised: "a/../b" is not "b" where "a" is a symbolic link.
  return value_->file.parent_path() / text;
}

std::vector<Yaml> Yaml::items() const {
  if (!present()) return {};
  if (!value_->node.IsSequence()) return {*this};
  std::vector<Yaml> items;
  for (const auto& item : value_->node) {
    items.push_back(Yaml({value_->file, value_->key, item.Mark().line, YAML::Node(item)}));
  }
  return items;
}

std::string yaml_scalar(const std::string& text) {
  YAML::Emitter emitter;
  emitter << text;
  return emitter.c_str();
}

}  // namespace bbox

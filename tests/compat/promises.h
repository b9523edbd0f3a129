// What a program may rely on, as a set of short statements such as "bbox readings has --all". A
// later build may add statements, and must still make every one that a release made.
#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include <boost/json/value.hpp>

namespace bbox::test {

using Promises = std::set<std::string>;

// The first few that `today` no longer makes. Throws if there are none to keep, since the check
// could then not fail.
std::vector<std::string> broken(const Promises& released, const Promises& today);

// `source` starts each statement, so that those of many sources can share a set.
//
// The value of each field and the length of each list. Of a field that differs from run to run,
// only its type.
Promises of_json(const std::string& source, const boost::json::value& answer);
// Each line's cells, between commas.
Promises of_text(const std::string& source, std::string_view text);
// Each metric's type, and each sample with its labels.
Promises of_metrics(const std::string& source, std::string_view text);
// Routes, parameters, fields and their types, in any order and whatever their descriptions.
Promises of_openapi(const boost::json::value& document);

// From help_pages().
class CommandLine {
 public:
  explicit CommandLine(const std::map<std::string, std::string>& pages);

  // What is gone from `today`, and what it demands of a released command line that this did not.
  std::vector<std::string> broken_by(const CommandLine& today) const;

 private:
  void add_option(const std::string& command, std::string_view declaration, int& positionals);

  // Commands, options, the values that they take and their defaults.
  Promises offers_;
  // Such as "bbox node needs --config", each with the offers that a caller must use to meet with
  // it.
  std::map<std::string, Promises> demands_;
};

}  // namespace bbox::test

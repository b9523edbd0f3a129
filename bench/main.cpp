#include <cmath>
#include <map>
#include <span>

#include <boost/json/serialize.hpp>

#include "bench/benchmarks.h"
#include "cli/output.h"

namespace bbox::bench {

boost::json::value rounded(double figure) {
  if (std::abs(figure) >= 100 || figure == 0) return std::lround(figure);
  return std::stod(fmt::format("{:.3g}", figure));
}

namespace {

// Boost.JSON would write 21.5 as 2.15E1.
std::string plain(const boost::json::value& value) {
  if (value.is_double()) return fmt::format("{}", value.get_double());
  if (!value.is_structured()) return boost::json::serialize(value);
  std::string text;
  if (value.is_array()) {
    for (const auto& item : value.get_array()) text += (text.empty() ? "" : ", ") + plain(item);
    return "[" + text + "]";
  }
  for (const auto& [key, item] : value.get_object())
    text += fmt::format("{}\"{}\": {}", text.empty() ? "" : ", ", std::string(key), plain(item));
  return "{" + text + "}";
}

Figures measure(std::span<const std::string> words) {
  if (words.size() == 4 && words[0] == "trial")
    return trial(words[1], std::stod(words[2]), std::stoi(words[3]));
  const std::map<std::string, Figures (*)()> benchmarks{{"throughput", throughput},
                                                        {"sustained", sustained},
                                                        {"latency", latency},
                                                        {"flood", flood},
                                                        {"keyed-flood", keyed_flood},
                                                        {"backlog", backlog},
                                                        {"storage", storage},
                                                        {"sizing", sizing},
                                                        {"packing", packing},
                                                        {"retention", retention},
                                                        {"verify", verify},
                                                        {"density", density},
                                                        {"fleet", fleet},
                                                        {"query", growth},
                                                        {"audit", growth},
                                                        {"series", series},
                                                        {"idle", idle},
                                                        {"sensor", firmware},
                                                        {"peers", peers},
                                                        {"failover", failover},
                                                        {"confirmation", confirmation}};
  if (words.size() != 1 || !benchmarks.contains(words[0]))
    throw std::runtime_error("run this through scripts/bench");
  return benchmarks.at(words[0])();
}

}  // namespace
}  // namespace bbox::bench

int main(int count, char** arguments) {
  using namespace bbox;
  try {
    std::vector<std::string> words(arguments + 1, arguments + count);
    const bool json = std::erase(words, "--json") != 0;
    const bench::Figures figures = bench::measure(words);
    if (json) cli::write_line(bench::plain(figures));
    for (const auto& [name, value] : json ? bench::Figures() : figures)
      cli::say("{:<35} {}", std::string(name), bench::plain(value));
    return cli::flush_output() ? 0 : 1;
  } catch (const std::exception& error) {
    cli::note("error: {}", error.what());
    return 1;
  }
}

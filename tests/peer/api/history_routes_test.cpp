// The routes that read history in other ways than forwards, against the plain way, on seeded
// ledgers that are partly packed.
#include <boost/json/parse.hpp>

#include "ledger/retention/compactor.h"
#include "ledger/state/bulk_reader.h"
#include "peer/api/routes.h"
#include "tests/support/live_cluster.h"
#include "tests/support/memory_store.h"
#include "tests/support/seeded_ledger.h"

namespace bbox::test {
namespace {

class PackedHistory {
 public:
  PackedHistory(uint64_t seed, uint32_t rules) : source_(seed, {.rules = rules}) {}

  void grow(int blocks) {
    for (; blocks > 0; --blocks) {
      must(ledger.commit(source_.next()));
      must(compactor_.advance({now_ += 3s, ledger.tip().time}, {}, {}));
    }
  }
  void pack_all() { must(compactor_.pack_all(nullptr)); }

  boost::json::value get(const std::string& target) const {
    net::Response response = net::dispatch(routes_, target);
    if (const auto pending = response.pending) {
      eventually([&] {
        const std::optional<net::Response> answer = pending();
        response = answer.value_or(net::Response());
        return answer.has_value();
      });
    }
    if (response.status != 200) throw std::runtime_error(target + ": " + response.body);
    return boost::json::parse(response.body);
  }

  std::vector<boost::json::value> all_pages(std::string target) const {
    std::vector<boost::json::value> readings;
    while (!target.empty()) {
      const boost::json::value page = get(target);
      std::ranges::copy(array_at(page, "readings"), std::back_inserter(readings));
      target = text_at(page, "next");
    }
    return readings;
  }

 private:
  SeededLedger source_;
  MemoryStore store_;

 public:
  ledger::Ledger ledger = must(ledger::Ledger::open(store_, source_.network().genesis()));

 private:
  ledger::Compactor compactor_{store_, ledger.chain(), &ledger, {.segment = {.blocks = 16}}};
  std::vector<net::Route> routes_ = peer::routes_of(ledger);
  Instant now_{1h};
};

void expect_bulk_reading_to_agree(const ledger::Ledger& ledger) {
  for (size_t number = 0; number < ledger.registry().chains(); ++number) {
    const ledger::Sensor& chain = ledger.registry().at(number);
    Words plain;
    for (const ledger::Judged& item : must(ledger.history().read(chain, {0, SIZE_MAX, true})).items)
      plain.push_back(fmt::format("{} {} {}", item.version.index(), name_of(item.status),
                                  to_hex(item.version.payload())));
    Words bulk;
    must(ledger::BulkReader(ledger.history(), chain).read(0, 1'000, {}, [&](auto versions) {
      for (const ledger::BareVersion& it : versions)
        bulk.push_back(fmt::format("{} {} {}", it.index, name_of(it.status), to_hex(it.payload)));
    }));
    ASSERT_EQ(bulk, plain) << chain.name;
  }
}

TEST(HistoryRoutes, BulkReadingAndCountsAgreeWithQueries) {
  for (uint64_t seed = 1; seed <= 8; ++seed) {
    SCOPED_TRACE(seed);
    PackedHistory history(seed, seed % 4 == 0 ? 1 : 2);
    history.grow(90);
    expect_bulk_reading_to_agree(history.ledger);
    history.pack_all();
    expect_bulk_reading_to_agree(history.ledger);
    for (const ledger::Sensor* sensor : history.ledger.registry().list("", 100)) {
      const std::string route = "/v1/sensors/" + net::percent_encode(sensor->full_name());
      std::map<std::string, uint64_t> counts;
      for (const auto& reading : history.all_pages(route + "/readings?all=true"))
        ++counts[text_at(reading, "status")];
      const boost::json::value answer = history.get(route + "/statuses");
      for (const std::string_view status : ledger::kStatusNames)
        EXPECT_EQ(number_at(answer.at("statuses"), status), counts[std::string(status)]) << status;
    }
  }
}

TEST(HistoryRoutes, NewestFirstIsTheSameReadingsBackwards) {
  for (uint64_t seed = 1; seed <= 4; ++seed) {
    PackedHistory history(seed, 2);
    history.grow(70);
    for (const ledger::Sensor* sensor : history.ledger.registry().list("", 100)) {
      for (const char* query : {"all=true&limit=1", "limit=7", "all=true&after=3&before=290"}) {
        const std::string target = fmt::format("/v1/sensors/{}/readings?{}",
                                               net::percent_encode(sensor->full_name()), query);
        std::vector<boost::json::value> expected = history.all_pages(target);
        std::ranges::stable_sort(expected, std::greater(),
                                 [](const auto& it) { return number_at(it, "index"); });
        EXPECT_TRUE(history.all_pages(target + "&order=desc") == expected) << seed << target;
      }
    }
  }
}

std::set<std::string> sound_readings(const ledger::Ledger& ledger) {
  std::set<std::string> ids;
  for (size_t number = 0; number < ledger.registry().chains(); ++number) {
    const ledger::Sensor& chain = ledger.registry().at(number);
    for (const auto& item : must(ledger.history().read(chain, {0, SIZE_MAX})).items) {
      if (!chain.sealed() || item.seal == ledger::Seal::matches)
        ids.insert(fmt::format("{}-{}-{}", chain.id().hex(), item.version.index(), item.nth));
    }
  }
  return ids;
}

// The feed is read after every few blocks, as a forwarder would.
TEST(HistoryRoutes, FeedGivesEveryReadingThatCanBeReliedOnAndNoOther) {
  size_t due = 0;
  for (uint64_t seed = 1; seed <= 12; ++seed) {
    SCOPED_TRACE(seed);
    PackedHistory history(seed, seed % 3 == 0 ? 1 : 2);
    std::set<std::string> sent;
    std::string target = "/v1/feed";
    for (int round = 0; round < 8; ++round) {
      history.grow(seed % 2 == 0 ? 1 + 3 * round : 10);
      const std::set<std::string> sound = sound_readings(history.ledger);
      for (bool done = false; !done;) {
        const boost::json::value page = history.get(target);
        for (const auto& item : array_at(page, "items")) {
          ASSERT_TRUE(sound.contains(text_at(item, "id"))) << item;
          sent.insert(text_at(item, "id"));
        }
        target = text_at(page, "next");
        done = flag_at(page, "up_to_date");
      }
      for (const std::string& id : sound) ASSERT_TRUE(sent.contains(id)) << id;
    }
    due += sent.size();
  }
  EXPECT_GT(due, 500);
}

}  // namespace
}  // namespace bbox::test

#include <boost/json/parse.hpp>

#include "peer/api/routes.h"
#include "tests/support/live_cluster.h"
#include "tests/support/sim_cluster.h"

namespace bbox::test {
namespace {

class Routes : public ::testing::Test {
 protected:
  boost::json::value get(const std::string& target, const std::string& peer = "group1-peer1") {
    return boost::json::parse(net::dispatch(peer::routes_of(cluster.peer(peer)), target).body);
  }

  // As "id type sensor index", from another peer for each page.
  Words events(std::string target) {
    Words seen;
    for (int page = 0;; ++page) {
      const auto answer = get(target, fmt::format("group1-peer{}", 1 + page % 3));
      for (const auto& event : array_at(answer, "events")) {
        seen.push_back(fmt::format("{} {} {} {}", text_at(event, "id"), text_at(event, "type"),
                                   text_at(event.at("data"), "sensor"),
                                   number_at(event.at("data"), "index")));
      }
      if (answer.at("up_to_date").as_bool()) return seen;
      target = text_at(answer, "next");
    }
  }

  void send(sim::Device& device, int frames, bool echoed = false) {
    Bytes datagram;
    for (int i = 0; i < frames; ++i) {
      const Bytes frame = device.sign("true");
      datagram += frame + (echoed ? altered(frame, "fake") : "");
    }
    cluster.broadcast(datagram);
    cluster.run_until_quiet();
  }

  SimCluster cluster;
  sim::Device boiler = cluster.enroll("boiler");
  sim::Device pump = cluster.enroll("Pump");
};

TEST_F(Routes, EventsResumeAfterAnyOfThemAtAnyPeerWithNoGapOrRepeat) {
  send(boiler, 600);
  send(pump, 3, true);
  send(boiler, 5);
  const Words all = events("/v1/changes?after=0");
  ASSERT_THAT(all, SizeIs(600 + 2 * 3 + 3 + 5));
  for (const size_t last : {0U, 254U, 255U, 256U, 599U, 605U, 607U, 613U}) {
    const std::string id = all[last].substr(0, all[last].find(' '));
    EXPECT_EQ(events("/v1/changes?after=" + id),
              Words(all.begin() + static_cast<ptrdiff_t>(last) + 1, all.end()));
  }
  EXPECT_THAT(events("/v1/changes?after=0&sensor=Pump&type=alarm"),
              AllOf(SizeIs(3), Each(HasSubstr("alarm Pump"))));
  EXPECT_THAT(events("/v1/changes?after=0&type=reading"), SizeIs(611));
  EXPECT_THAT(events("/v1/changes"), IsEmpty());
  EXPECT_EQ(number_at(get("/v1/changes?after=1-2-3"), "status"), 400);
}

TEST_F(Routes, FeedWaitsForASealToBeCheckedUnlessAskedToRetract) {
  sim::Device valve = cluster.enroll("valve", sensor::kKeyed);
  const auto feed = [&](const std::string& query) {
    Words seen;
    for (std::string target = "/v1/feed?" + query;;) {
      const auto page = get(target);
      for (const auto& item : array_at(page, "items")) {
        seen.push_back(fmt::format("{} {} {}", text_at(item, "type"), text_at(item, "sensor"),
                                   text_at(item, "text")));
      }
      if (flag_at(page, "up_to_date")) return seen;
      target = text_at(page, "next");
    }
  };
  const auto commit = [&](ByteView frame) {
    cluster.broadcast(frame);
    cluster.run_until_quiet();
  };
  commit(boiler.sign("plain"));
  commit(valve.sign("1"));
  EXPECT_THAT(feed(""), ElementsAre("reading boiler plain"));
  commit(altered(valve.sign("2"), "fake", valve.tag_key()));
  EXPECT_THAT(feed("status=confirmed"), ElementsAre("reading valve 1"));
  EXPECT_THAT(feed("early=true&sensor=valve"),
              ElementsAre("reading valve 1", "reading valve fake"));

  const std::string place = std::to_string(cluster.tip().height.value);
  commit(valve.sign("3"));
  EXPECT_THAT(feed("early=true&after=" + place),
              ElementsAre("retraction valve fake", "reading valve 3"));
  EXPECT_THAT(feed(""), ElementsAre("reading boiler plain", "reading valve 1"));
  EXPECT_EQ(number_at(get("/v1/feed?status=forged"), "status"), 400);
}

TEST_F(Routes, PeerThatFetchesTheLedgerAgainCountsOnlyNewAlarms) {
  send(boiler, 2, true);
  ASSERT_EQ(cluster.peer("group1-peer3").alarms(pb::Alarm::CONFLICT), 2);
  cluster.replace_disk("group1-peer3");
  cluster.start("group1-peer3");
  cluster.run_until_quiet();
  EXPECT_EQ(cluster.peer("group1-peer3").alarms(pb::Alarm::CONFLICT), 0);
  send(boiler, 1, true);
  EXPECT_EQ(cluster.peer("group1-peer3").alarms(pb::Alarm::CONFLICT), 1);
}

TEST_F(Routes, StatusEventsComeOnRequestForEveryChangeAndResumeAnywhere) {
  sim::Device valve = cluster.enroll("valve", sensor::kSealed);
  send(valve, 1);
  send(pump, 1);
  const std::string before = "/v1/changes?after=" + std::to_string(cluster.tip().height.value);
  EXPECT_THAT(events("/v1/changes?after=0&type=status"), IsEmpty());
  send(valve, 1);
  const auto change = get(before + "&type=status").at("events").at(0).at("data");
  EXPECT_EQ(fmt::format("{} {} {} {}", number_at(change, "index"), text_at(change, "from"),
                        text_at(change, "to"), number_at(change, "changed_in")),
            fmt::format("1 recorded confirmed {}", cluster.tip().height));
  EXPECT_THAT(events(before), ElementsAre(HasSubstr("reading valve 2")));

  // Far more than the alarms, which have a limit.
  send(boiler, 300, true);
  const Words all = events("/v1/changes?after=0&type=status,alarm&sensor=boiler");
  ASSERT_THAT(all, SizeIs(2 * 300 + 16));
  for (const size_t last : {0U, 15U, 16U, 17U, 255U, 256U, 614U}) {
    const std::string id = all[last].substr(0, all[last].find(' '));
    EXPECT_EQ(events("/v1/changes?type=status,alarm&sensor=boiler&after=" + id),
              Words(all.begin() + static_cast<ptrdiff_t>(last) + 1, all.end()));
  }
}

TEST_F(Routes, AlarmsComeNewestFirstInPagesThatEndAnywhere) {
  for (const int frames : {3, 1, 4}) {
    send(pump, frames, true);
    send(boiler, 1);
  }
  std::vector<uint64_t> indexes;
  for (std::string target = "/v1/alarms?before=1000000&limit=3"; !target.empty();) {
    const auto page = get(target);
    for (const auto& alarm : array_at(page, "alarms")) indexes.push_back(number_at(alarm, "index"));
    target = text_at(page, "next");
    send(pump, 1, true);
  }
  EXPECT_THAT(indexes, ElementsAre(8, 7, 6, 5, 4, 3, 2, 1));
}

TEST_F(Routes, SensorsAreFoundByPartOfTheirNameWithTheirLoss) {
  pump.sign("lost");
  send(pump, 3);
  const auto found = get("/v1/sensors?search=pUM");
  ASSERT_EQ(array_at(found, "sensors").size(), 1);
  EXPECT_EQ(number_at(found.at("sensors").at(0), "missing"), 1);
  const auto first = get("/v1/sensors?search=group1&limit=1");
  const auto second = get(text_at(first, "next"));
  EXPECT_EQ(text_at(second.at("sensors").at(0), "name"), "boiler");
  EXPECT_TRUE(second.at("next").is_null());
}

TEST_F(Routes, NodesShowEachOnesHeightAndTheLeader) {
  cluster.kill("group1-peer3");
  send(boiler, 1);
  cluster.run_for(2s);
  const auto nodes = get("/v1/nodes");
  ASSERT_EQ(array_at(nodes, "nodes").size(), 6);
  for (const auto& node : array_at(nodes, "nodes")) {
    const std::string name = text_at(node, "name");
    EXPECT_EQ(flag_at(node, "linked"), name != "group1-peer3");
    EXPECT_EQ(number_at(node, "height"), name != "group1-peer3" ? cluster.tip().height.value : 0)
        << name;
    EXPECT_EQ(flag_at(node, "leader"), name == cluster.leader());
  }
}

}  // namespace
}  // namespace bbox::test

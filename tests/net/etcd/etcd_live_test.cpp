// Real etcd: what the engine assumes of it, and orderers that lose its members.
#include <csignal>

#include <boost/json/parse.hpp>

#include "cli/cluster/local_etcd.h"
#include "core/proto/etcd.pb.h"
#include "net/tcp_probe.h"
#include "tests/support/live_cluster.h"

namespace bbox::test {
namespace {

Words numbers_replayed(const LiveCluster& cluster, int count) {
  std::string lines;
  for (int i = 0; i < count; ++i) lines += fmt::format("{}\n", i);
  return cluster.with({"sensor-sim", "--replay", cluster.scratch().write("numbers", lines),
                       "--name", "counter", "--rate", "1000", "--wait"});
}

void expect_the_numbers(const LiveCluster& cluster) {
  EXPECT_TRUE(cluster.output_of({"readings", "--sensor", "counter", "--format", "raw", "--all"}) ==
              contents_of(cluster.scratch() / "numbers"));
  EXPECT_TRUE(eventually([&] { return cluster.heads_agree(); }));
  EXPECT_EQ(cluster.verify("group1-peer1").status, 0);
}

// One member that takes only TLS, and only clients that its authority has signed.
class SecureEtcd : public ::testing::Test {
 protected:
  explicit SecureEtcd(std::string_view uses = "serverAuth,clientAuth") {
    tool_output({"bash", "-ec",
                 fmt::format(R"(cd '{}'
        new() {{ openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 \
          -subj "/CN=$1" -keyout $1.key -out $1.pem "${{@:2}}"; }}
        new ca; new other; new client -CA ca.pem -CAkey ca.key
        new intermediate -CA ca.pem -CAkey ca.key
        new server -CA intermediate.pem -CAkey intermediate.key -addext subjectAltName=IP:127.0.0.1 -addext extendedKeyUsage={}
        cat intermediate.pem >>server.pem)",
                             folder.path().string(), uses)});
    const std::string peers = "http://" + ports[1].text();
    server.emplace(Words{"etcd",
                         "--data-dir",
                         folder / "data",
                         "--listen-client-urls",
                         url,
                         "--advertise-client-urls",
                         url,
                         "--listen-peer-urls",
                         peers,
                         "--initial-advertise-peer-urls",
                         peers,
                         "--initial-cluster",
                         "default=" + peers,
                         "--client-cert-auth",
                         "--trusted-ca-file",
                         folder / "ca.pem",
                         "--cert-file",
                         folder / "server.pem",
                         "--key-file",
                         folder / "server.key"},
                   "/usr/bin/env");
    settings.endpoints = {must(net::EtcdEndpoint::parse(url))};
    settings.tls.ca = {folder / "ca.pem", ""};
    settings.tls.key_pair = {{folder / "client.pem", ""}, {folder / "client.key", ""}};
    connect(settings);
    eventually([&] {
      const std::string error = ask(put("ready", "", "yes")).error();
      return error.empty() || error.find("lacks client use") != std::string::npos;
    });
  }

  void connect(const net::EtcdSettings& with) {
    client = must(net::EtcdClient::open(loop, with, [this](const Bytes& reply) {
      replies.push_back(must(decode<pb::EtcdReply>(reply)));
    }));
  }

  pb::EtcdReply next_reply() {
    const Instant deadline = Now::read().instant + 30s;
    while (replies.empty() && Now::read().instant < deadline) loop.run_until(deadline);
    pb::EtcdReply reply = replies.at(0);
    replies.erase(replies.begin());
    return reply;
  }

  pb::EtcdReply ask(const pb::EtcdRequest& request) {
    client->send(request.SerializeAsString());
    return next_reply();
  }

  // For a large request, which a busy machine may not answer in time. A guarded put can be
  // repeated.
  pb::EtcdReply insist(const pb::EtcdRequest& request) {
    pb::EtcdReply reply;
    eventually([&] {
      reply = ask(request);
      return reply.error().find("no answer within") == std::string::npos;
    });
    return reply;
  }

  static pb::EtcdRequest put(const Bytes& key, const Bytes& expected, const Bytes& value) {
    pb::EtcdRequest request;
    pb::EtcdRequest::Transaction& transaction = *request.mutable_transaction();
    transaction.mutable_guard()->set_key(key);
    transaction.mutable_guard()->set_value(expected);
    *transaction.add_puts() = transaction.guard();
    transaction.mutable_puts(0)->set_value(value);
    transaction.add_reads()->set_key(key);
    return request;
  }

  static pb::EtcdRequest watch_from(uint64_t revision) {
    pb::EtcdRequest request;
    request.mutable_watch()->mutable_range()->set_key("k");
    request.mutable_watch()->set_revision(revision);
    return request;
  }

  const TempFolder folder;
  const PortRange ports;
  const std::string url = "https://" + ports[0].text();
  std::optional<Job> server;
  net::EtcdSettings settings;
  net::EventLoop loop;
  std::vector<pb::EtcdReply> replies;
  std::unique_ptr<net::EtcdClient> client;
};

TEST_F(SecureEtcd, BehavesAsTheEngineAssumes) {
  const pb::EtcdReply first = ask(put("k", "", "one"));
  EXPECT_EQ(first.pairs().at(0).value(), "one");
  EXPECT_EQ(first.pairs().at(0).revision(), first.revision());
  for (const char* stale : {"", "other"})
    EXPECT_EQ(ask(put("k", stale, "two")).SerializeAsString(), first.SerializeAsString());
  const uint64_t second = ask(put("k", "one", "two")).revision();
  EXPECT_EQ(second, first.revision() + 1);

  // A write of the engine's largest size fits, and so does a read of as many as it asks for.
  pb::EtcdRequest read;
  for (char key = 'A'; key < 'A' + 17; ++key)
    ASSERT_EQ(insist(put({key}, "", Bytes((1 << 20) + (16 << 10), key))).error(), "");
  pb::EtcdRequest::Range& range = *read.mutable_transaction()->add_reads();
  range.set_key("A");
  range.set_end("Z");
  range.set_limit(16);
  EXPECT_THAT(insist(read).pairs(), SizeIs(16));
  EXPECT_THAT(ask(put("big", "", Bytes(3 << 19, 'x'))).error(), HasSubstr("too large"));

  EXPECT_THAT(ask(watch_from(second)).pairs(), IsEmpty());
  EXPECT_EQ(next_reply().pairs().at(0).value(), "two");
  pb::EtcdRequest compaction;
  compaction.set_compact_to(second + 5);
  client->send(compaction.SerializeAsString());
  EXPECT_TRUE(eventually([&] {
    ask(watch_from(second));
    return next_reply().error().ends_with("behind a compaction");
  }));
}

TEST_F(SecureEtcd, BothSidesMustProveWhoTheyAre) {
  const auto error_with = [&](const std::function<void(net::EtcdSettings&)>& change) {
    net::EtcdSettings changed = settings;
    change(changed);
    connect(changed);
    return ask(put("k", "", "one")).error();
  };
  EXPECT_NE(error_with([](auto& changed) { changed.tls.key_pair.reset(); }), "");
  EXPECT_THAT(error_with([&](auto& changed) { changed.tls.ca = {folder / "other.pem", ""}; }),
              HasSubstr("certificate verify failed"));
  EXPECT_THAT(error_with([](auto& changed) { changed.endpoints[0].address.host = "localhost"; }),
              HasSubstr("certificate verify failed"));
  EXPECT_EQ(error_with([](auto&) {}), "");
}

TEST_F(SecureEtcd, AnIntermediateAloneIsTrusted) {
  settings.tls.ca = {folder / "intermediate.pem", ""};
  connect(settings);
  EXPECT_EQ(ask(put("k", "", "one")).error(), "");
}

// It stands in for etcd 3.5, of which these are the first bytes.
TEST_F(SecureEtcd, PortThatServesOnlyGrpcIsNamed) {
  const Job grpc(
      {"node", "-e",
       fmt::format(
           R"(require("net").createServer((line) => line.on("error", () => {{}}).once("data",
      () => line.end(Buffer.from("000006040000000000000500004000", "hex")))).listen({}, "127.0.0.1"))",
           ports[2].port)},
      "/usr/bin/env");
  ASSERT_TRUE(eventually([&] { return net::accepts_connections(ports[2]); }));
  connect({{{ports[2]}}});
  EXPECT_THAT(ask(put("k", "", "one")).error(), HasSubstr("--listen-client-http-urls"));
}

class ServerOnlyEtcd : public SecureEtcd {
 protected:
  ServerOnlyEtcd() : SecureEtcd("serverAuth") {}
};

TEST_F(ServerOnlyEtcd, CertificateThatItsGatewayCannotUseIsNamed) {
  EXPECT_THAT(ask(put("k", "", "one")).error(), HasSubstr("its certificate lacks client use"));
}

TEST_F(SecureEtcd, ClusterOrdersOnGivenEndpointsOfWhichOneIsDead) {
  const LiveCluster cluster(
      {"--consensus", "etcd", "--etcd", "https://" + ports[2].text(), "--etcd", url}, false);
  EXPECT_FALSE(path_exists(cluster.folder() / "etcd1"));
  for (const std::string& name : cluster.orderers()) {
    const Path file = cluster.folder() / name / "node.yaml";
    folder.write(file, contents_of(file) +
                           fmt::format("  ca_file: {0}/ca.pem\n  certificate_file: {0}/client.pem\n"
                                       "  key_file: {0}/client.key\n",
                                       folder.path().string()));
  }
  cluster.up();
  output_of({"cluster", "add", cluster.folder(), "orderer"});
  output_of(numbers_replayed(cluster, 200));
  expect_the_numbers(cluster);
}

TEST(LocalEtcd, EachMemberInTurnIsKilledOrFrozenUnderLoadAndNothingIsLost) {
  const LiveCluster cluster({"--consensus", "etcd"});
  const Address peer = cluster.address("group1-peer1", "http");
  const auto goes_on = [&] {
    const auto height = [&] { return number_at(http_get(peer, "/v1/status").json(), "height"); };
    return eventually([&, goal = height() + 40] { return height() > goal; });
  };
  Job load(cluster.with({"sensor-sim", "--sensors", "1", "--prefix", "load", "--rate", "500",
                         "--duration", "1h", "--wait"}));
  ASSERT_TRUE(goes_on());

  const auto members = must(cli::LocalEtcd::load(std::filesystem::canonical(cluster.folder())));
  ASSERT_THAT(members, SizeIs(3));
  for (const cli::LocalEtcd& member : members) {
    Process process = must(Process::find(must(member.pid())));
    process.signal(&member == &members.back() ? SIGSTOP : SIGKILL);
    EXPECT_TRUE(goes_on()) << member.name();
    process.signal(SIGKILL);
    ASSERT_TRUE(process.wait(30s));
    cluster.up();
  }
  load.signal(SIGTERM);
  const Outcome outcome = load.finish();
  ASSERT_EQ(outcome.status, 0) << outcome.err;

  const std::string sent = outcome.out.substr(outcome.out.find("sent ") + 5);
  EXPECT_TRUE(eventually([&] { return cluster.heads_agree(); }));
  EXPECT_THAT(cluster.verify("group1-peer1").out,
              HasSubstr(fmt::format(" {} readings", std::stoi(sent))));
  cluster.down();
  const auto status =
      boost::json::parse(output_of({"cluster", "status", cluster.folder(), "--json"}));
  for (const auto& member : status.at("etcd").as_array()) EXPECT_FALSE(flag_at(member, "running"));
}

TEST(LocalEtcd, WrongSettingsAreNamed) {
  const LiveCluster cluster({"--consensus", "etcd"}, false);
  const std::string yaml = contents_of(cluster.folder() / "orderer1/node.yaml");
  const auto check = [&](const std::string& etcd) {
    return run({"node", "--check", "--config",
                cluster.scratch().write("plant/orderer1/other.yaml",
                                        yaml.substr(0, yaml.find("etcd:")) + etcd)})
        .err;
  };
  EXPECT_THAT(check(""), HasSubstr("this network orders on etcd; add the key etcd"));
  EXPECT_THAT(check("etcd: {endpoints: []}"), HasSubstr("other.yaml:8: "));
  EXPECT_THAT(check("etcd: {endpoints: 'localhost:1'}"), HasSubstr("write https://host:port"));
  EXPECT_THAT(check("etcd: {endpoints: 'http://localhost:1', ca_file: x}"),
              HasSubstr("must start with https://"));
  EXPECT_THAT(check("etcd: {endpoints: 'https://localhost:1', ca_file: node.yaml}"),
              HasSubstr("not a certificate"));
  EXPECT_EQ(check("etcd: {endpoints: 'https://[::1]:1/'}"), "");
}

}  // namespace
}  // namespace bbox::test

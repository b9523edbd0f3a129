// The program as it is installed and set up.
#include <csignal>

#include <boost/json/parse.hpp>

#include "tests/support/live_cluster.h"

namespace bbox::test {
namespace {

TEST(Package, HoldsWhatItShouldAndItsProgramRunsTheDemoInAnyFolder) {
  const LiveCluster place({}, false);
  const Outcome outcome = shell(place, fmt::format(R"(
    cpack --config '{}/CPackConfig.cmake' -B . >&2
    dpkg-deb --field bbox_*.deb Depends
    lintian --fail-on error bbox_*.deb >&2
    dpkg-deb --extract bbox_*.deb root
    find root -type f
    MANWIDTH=200 man -l root/usr/share/man/man1/bbox-cluster.1.gz | tr -s " "
    mkdir temporary
    TMPDIR=$PWD/temporary root/usr/bin/bbox demo
    rmdir temporary

    source root/usr/share/bash-completion/completions/bbox
    offer() {{ COMP_WORDS=(bbox "$@"); COMP_CWORD=$#; _bbox; echo "offers ${{COMPREPLY[*]}}."; }}
    set +e
    offer rec; offer ledger ex; offer readings --sensor a --fol; offer readings --format j)",
                                                   Path(BBOX_BINARY).parent_path().string()));
  EXPECT_EQ(outcome.status, 0) << outcome.err;
  for (const char* part :
       {"librocksdb", "libssl3", "root/usr/lib/systemd/system/bbox@.service",
        "root/usr/share/doc/bbox/configs/peer.yaml", "root/usr/share/man/man1/bbox.1.gz",
        "bbox cluster up plant --detach", "\"celsius\"", "ok: verified blocks", "offers receipt.",
        "offers export.", "offers --follow.", "offers jsonl."})
    EXPECT_THAT(outcome.out, HasSubstr(part));
}

TEST(Help, EveryCommandHasAnExampleOfItself) {
  int commands = 0;
  for (const auto& [command, help] : help_pages()) {
    if (help.find("Subcommands:\n") != std::string::npos) continue;
    EXPECT_THAT(help.substr(std::min(help.find("Example:"), help.size())), HasSubstr(command));
    ++commands;
  }
  EXPECT_GT(commands, 40);
  EXPECT_THAT(output_of({"--version"}), ::testing::MatchesRegex("bbox [0-9.]+\n"));
}

TEST(Settings, CheckFindsFaultsInTheFileAndTheEnvironmentAndTouchesNoData) {
  const LiveCluster cluster({}, false);
  const auto check = [&](const std::string& variables) {
    const Outcome outcome =
        shell(cluster, variables + " bbox node --check --config plant/group1-peer1/node.yaml");
    return fmt::format("{} {}{}", outcome.status, outcome.out, outcome.err);
  };
  EXPECT_THAT(check("BBOX_UDP='[127.0.0.1:1, 127.0.0.1:2]' BBOX_HTTP_ADDRESS='[::1]:1'"),
              HasSubstr("0 ok: "));
  EXPECT_THAT(check("BBOX_SPOOL_MIB=lots"), HasSubstr("1 error: BBOX_SPOOL_MIB: spool_mib: "));
  EXPECT_THAT(check("BBOX_IDENTITY=plant/orderer1/identity.key"),
              HasSubstr("this is the key of orderer1"));
  EXPECT_THAT(check("BBOX_HTTP_ADDRESS=0.0.0.0:1"), HasSubstr("takes TLS and a reader token"));
  cluster.scratch().write("tokens", "\nshort\n");
  EXPECT_THAT(check("BBOX_READER_TOKENS=tokens"), HasSubstr("tokens:2: a token is one word"));
  EXPECT_THAT(check("BBOX_HTTP_CERTIFICATE=tokens BBOX_HTTP_KEY=tokens"),
              HasSubstr("tokens is not a certificate"));
  EXPECT_FALSE(path_exists(cluster.folder() / "group1-peer1/data"));
}

TEST(Settings, JsonLogHasOneObjectALineToTheLast) {
  const LiveCluster cluster({"--orderers", "1", "--peers", "1"});
  const Outcome outcome = shell(
      cluster,
      R"(BBOX_LOG_FORMAT=json BBOX_GENESIS=$'a"\\\n' bbox node --config plant/orderer1/node.yaml)");
  EXPECT_EQ(outcome.status, 1);
  const boost::json::value line = boost::json::parse(outcome.err);
  EXPECT_EQ(text_at(line, "level"), "error");
  EXPECT_THAT(text_at(line, "message"), HasSubstr(R"(cannot read a"\\x0a)"));
}

}  // namespace
}  // namespace bbox::test

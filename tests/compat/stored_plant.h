// What a released cluster leaves on disk when it stops in the middle of its work.
#pragma once

#include "tests/compat/release.h"

namespace bbox::test {

// It has the history of history.bash. Its orderers were killed; group1's peers then spooled
// readings 4 to 8 of pump, and group1-peer1 a frame after a gap that takes many minutes to verify.
// That peer stopped cleanly, and the others were killed.
//
// Its files are made once for all the tests of a run. Each test starts with them as the release
// left them, and with today's program for its commands.
class UnderEachEngineStored : public ::testing::Test {
 protected:
  static void SetUpTestSuite();
  static void TearDownTestSuite() { plant.reset(); }
  void SetUp() override;
  void TearDown() override { plant->down(); }

  // Puts back a file or folder of the scratch folder as the release left it.
  static void put_back(const Path& name);
  static std::string file(const Path& name) { return plant->scratch() / name; }
  static std::string genesis() { return file("plant/genesis.block"); }

  static std::unique_ptr<ReleasedCluster> plant;
};

}  // namespace bbox::test

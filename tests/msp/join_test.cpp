#include "msp/join.h"

#include "core/strings.h"
#include "tests/support/fixtures.h"
#include "tests/support/test_network.h"

namespace bbox::test {
namespace {

TEST(JoinRequest, IsBoundToItsKeyItsContentsAndItsNetwork) {
  const TestNetwork network;
  const NetworkId& id = network.genesis().tip.network;
  const msp::Application application{msp::Application::Kind::peer,
                                     "newcomer",
                                     key_for("newcomer").public_key(),
                                     "group1",
                                     {"host", 7050}};
  const Bytes request = application.sign(network.identity("newcomer"));
  const std::string code = must(msp::Application::verify(request, id)).code(id);

  EXPECT_TRUE(application.has_code(lower_case(code), id));
  EXPECT_THAT(error_of(msp::Application::verify(request, {})), HasSubstr("another network"));
  EXPECT_THAT(error_of(msp::Application::verify(application.sign(network.identity("other")), id)),
              HasSubstr("not signed by the key"));
  msp::Application moved = application;
  moved.address.host = "elsewhere";
  EXPECT_FALSE(moved.has_code(code, id));

  msp::Config config = network.config();
  must(application.grant(config));
  EXPECT_THAT(error_of(application.grant(config)), HasSubstr("already in the configuration"));
  moved.key = key_for("other").public_key();
  EXPECT_THAT(error_of(moved.grant(config)), HasSubstr("the name \"newcomer\" is taken"));
}

}  // namespace
}  // namespace bbox::test

// Frames verified a second on one core: each key against its sensor's last, and each tag.
#include <openssl/ec.h>
#include <openssl/evp.h>

#include "bench/benchmarks.h"
#include "bench/rig.h"
#include "core/crypto/sha256.h"
#include "core/owned.h"
#include "peer/hearing/chain_verifier.h"

namespace bbox::bench {
namespace {

// `pass` gives how many it verified.
double rate_of(const std::function<size_t()>& pass) {
  size_t count = 0;
  const Instant start = Now::read().instant;
  while (seconds_since(start) < 2) count += pass();
  return static_cast<double>(count) / seconds_since(start);
}

double ecdsa_rate(ByteView message) {
  const Owned<EVP_PKEY, EVP_PKEY_free> key(EVP_PKEY_Q_keygen(nullptr, nullptr, "EC", "P-256"));
  const Owned<EVP_PKEY_CTX, EVP_PKEY_CTX_free> context(EVP_PKEY_CTX_new(key.get(), nullptr));
  std::array<uint8_t, 80> signature{};
  size_t size = signature.size();
  BBOX_CHECK(EVP_PKEY_sign_init(context.get()) == 1);
  BBOX_CHECK(EVP_PKEY_sign(context.get(), signature.data(), &size, sha256({message}).data(),
                           Digest::kSize) == 1);
  BBOX_CHECK(EVP_PKEY_verify_init(context.get()) == 1);
  return rate_of([&] {
    BBOX_CHECK(EVP_PKEY_verify(context.get(), signature.data(), size, sha256({message}).data(),
                               Digest::kSize) == 1);
    return 1;
  });
}

}  // namespace

Figures verify() {
  constexpr size_t kSensors = 10'000;
  constexpr size_t kFrames = 10 * kSensors;
  constexpr size_t kBatch = 160;
  Traffic traffic(kSensors, kFrames);
  const Bytes bytes = traffic.sign(kFrames);
  std::vector<Frame> frames;
  std::vector<peer::ChainVerifier> enrolled;
  for (size_t i = 0; i < kFrames; ++i) {
    frames.emplace_back(ByteView(bytes).substr(i * traffic.frame_size(), traffic.frame_size()));
    if (i < kSensors) enrolled.emplace_back(Anchor{0, traffic.device(i).public_key()});
  }

  const auto rate_with =
      [&](const std::function<void(std::span<const Frame>, std::span<SelfCheck>)>& check) {
        return rate_of([&] {
          std::vector<peer::ChainVerifier> verifiers = enrolled;
          std::array<SelfCheck, kBatch> checks;
          for (size_t i = 0; i < kFrames; ++i) {
            if (i % kBatch == 0) check(std::span(frames).subspan(i, kBatch), checks);
            peer::ChainVerifier& verifier = verifiers[i % kSensors];
            BBOX_CHECK(verifier.check(frames[i], checks[i % kBatch]) == peer::Verdict::accepted);
            verifier.learn(frames[i].anchor());
          }
          return kFrames;
        });
      };
  const double batch = rate_with([](auto some, auto checks) { self_check(some, checks); });
  const double portable = rate_with(
      [](auto some, auto checks) { self_check(some, checks, nullptr, LaneKernel::portable()); });
  const double evp = rate_with([](auto some, auto checks) {
    const HashKernel& openssl = HashKernel::openssl();
    for (size_t i = 0; i < some.size(); ++i) {
      const ChainKey previous = openssl.descend(some[i].anchor().key, 1);
      checks[i] = {previous,
                   openssl.hash({some[i].body(), previous.view()}).view() == some[i].tag()};
    }
  });
  return {{"batch_per_s", rounded(batch)},
          {"one_by_one_per_s", rounded(portable)},
          {"evp_loop_per_s", rounded(evp)},
          {"ecdsa_per_s", rounded(ecdsa_rate(frames.front().body()))},
          {"avx512", LaneKernel::avx512() != nullptr}};
}

}  // namespace bbox::bench

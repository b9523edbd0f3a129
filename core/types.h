// The identifiers that every layer shares, each a type of its own.
#pragma once

#include <compare>
#include <cstdint>

#include <fmt/core.h>

#include "core/bytes.h"

namespace bbox {

template <class Rep, class Tag>
struct Ordinal {
  Rep value = 0;

  Ordinal next() const { return {value + 1}; }
  Ordinal previous() const { return {value - 1}; }
  friend auto operator<=>(const Ordinal&, const Ordinal&) = default;
};

// A block's distance from the genesis block, which has height 0.
using Height = Ordinal<uint64_t, struct HeightTag>;

// Nodes have the number that the configuration gives them, from 1. A host numbers the admin
// clients connected to it from kFirstClient.
using NodeId = Ordinal<uint32_t, struct NodeIdTag>;
constexpr NodeId kFirstClient{1U << 31};
inline bool is_client(NodeId id) { return id >= kFirstClient; }

using Digest = FixedBytes<32, struct DigestTag>;
// The genesis block's hash.
using NetworkId = FixedBytes<32, struct NetworkIdTag>;

using SensorId = FixedBytes<8, struct SensorIdTag>;
using ChainKey = FixedBytes<32, struct ChainKeyTag>;

using PublicKey = FixedBytes<32, struct PublicKeyTag>;

}  // namespace bbox

template <class Rep, class Tag>
struct fmt::formatter<bbox::Ordinal<Rep, Tag>> {
  constexpr auto parse(format_parse_context& context) { return context.begin(); }
  auto format(bbox::Ordinal<Rep, Tag> ordinal, format_context& context) const {
    return fmt::format_to(context.out(), "{}", ordinal.value);
  }
};

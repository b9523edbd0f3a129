// The console's files and the OpenAPI document, which the build embeds in the program.
#pragma once

#include <span>
#include <string_view>

namespace bbox::peer {

struct Asset {
  std::string_view name;
  std::string_view bytes;
};

std::span<const Asset> assets();

}  // namespace bbox::peer

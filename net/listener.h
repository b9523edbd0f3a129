#pragma once

namespace bbox::net {

// A port that stays open for as long as this object lives.
class Listener {
 public:
  virtual ~Listener() = default;
};

}  // namespace bbox::net

#pragma once

namespace bbox::net {

// A port that stays open for as long as this object lives.
class Listening {
 public:
  virtual ~Listening() = default;
};

}  // namespace bbox::net

// Signs readings with a hash chain. Uses no heap, no exceptions and no standard library.
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "frame_layout.h"
#include "hmac.h"
#include "pebbler.h"
#include "sha256.h"

namespace bbox {
namespace sensor {

class Signer {
 public:
  // `pebbles` must outlive this object and hold pebbles_for(length) items.
  explicit Signer(Pebble* pebbles, KeyedHash hash = portable_hash) : chain_(pebbles, hash) {}

  // Makes a chain of `length` keys, at the cost of as many hashes, and writes the 32 bytes to
  // enrol to `public_key`. `flags` is any of kSealed, kKeyed and kEncrypted.
  void start(const uint8_t* seed, uint32_t length, uint8_t flags, uint8_t* public_key);

  // Goes on after frame `index`, from the pebbles as they were then. To resume twice from one state
  // signs two messages with one index, which looks like forgery.
  void resume(const uint8_t* id, uint32_t length, uint8_t flags, uint32_t index);

  // A keyed sensor tags with derive_tag_key(seed), unless it is given these 32 bytes after each
  // start() or resume().
  void use_tag_key(const uint8_t* tag_key) { secret_.hmac.set_key(tag_key); }

  const Pebbler& chain() const { return chain_; }
  uint8_t flags() const { return flags_; }
  uint32_t keys_left() const { return chain_.remaining(); }
  uint32_t signatures_left() const;
  uint32_t next_index() const { return index_ + 1; }

  // Writes the next frame and returns its size. Returns 0 and uses no key if the chain is spent,
  // the payload exceeds max_payload_size, or the frame exceeds `capacity`. The payload may lie
  // within the frame. The flag kEncrypted needs the 32 bytes of `payload_key`, which may lie where
  // the frame ends.
  size_t sign(const uint8_t* payload, size_t size, uint8_t* frame, size_t capacity,
              const uint8_t* payload_key = nullptr);

 private:
  // What the next tag is made with.
  union TagSecret {
    uint8_t disclosed[kKeySize];  // k[index_]
    Hmac hmac;                    // if keyed
  };

  void use_derived_tag_key();
  void finish_keyed(uint8_t* frame, size_t written) const;

  Pebbler chain_;
  uint8_t id_[kIdSize] = {};
  TagSecret secret_ = {};
  uint32_t index_ = 0;
  uint8_t flags_ = 0;
};

}  // namespace sensor
}  // namespace bbox

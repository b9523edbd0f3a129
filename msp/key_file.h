// A member's private key on disk, and its successor.
//
// To rotate a key, its holder makes the successor beside it, as FILE.next. Whatever uses FILE moves
// on to the successor once a configuration lists that one in its place.
#pragma once

#include <optional>

#include "core/crypto/ed25519.h"
#include "msp/config.h"

namespace bbox::msp {

class KeyFile {
 public:
  explicit KeyFile(Path path) : path_(std::move(path)) {}

  const Path& path() const { return path_; }

  Result<PrivateKey> load() const { return PrivateKey::load(path_); }
  std::optional<PrivateKey> successor() const;

  // Each makes the file unless it is there.
  Result<PrivateKey> load_or_create() const;
  Result<PrivateKey> make_successor() const { return KeyFile(successor_path()).load_or_create(); }

  // The key to use in place of `current`, if its time has come.
  std::optional<PrivateKey> next_after(const PublicKey& current, const Config& config) const;
  // If the successor is this key, puts it in the old one's place, and in FILE.pub if there is one.
  // Does nothing in a folder that is read-only.
  void change_to(const PublicKey& key) const;

 private:
  Path successor_path() const { return path_.string() + ".next"; }

  Path path_;
};

}  // namespace bbox::msp

#include "msp/key_file.h"

namespace bbox::msp {

std::optional<PrivateKey> KeyFile::successor() const {
  auto key = PrivateKey::load(successor_path());
  return key ? std::optional(*std::move(key)) : std::nullopt;
}

Result<PrivateKey> KeyFile::load_or_create() const {
  if (path_exists(path_)) return load();
  PrivateKey key = PrivateKey::generate();
  BBOX_TRY(key.save(path_));
  return key;
}

void KeyFile::change_to(const PublicKey& key) const {
  const auto next = successor();
  if (!next || next->public_key() != key) return;
  if (const Path published = path_.string() + ".pub"; path_exists(published))
    static_cast<void>(replace_file(published, key.hex() + "\n"));
  static_cast<void>(move_file(successor_path(), path_));
}

std::optional<PrivateKey> KeyFile::next_after(const PublicKey& current,
                                              const Config& config) const {
  if (config.knows(current)) return std::nullopt;
  if (auto next = successor(); next && config.knows(next->public_key())) return next;
  // Another process may have made the move.
  auto moved = load();
  return moved && config.knows(moved->public_key()) ? std::optional(*std::move(moved))
                                                    : std::nullopt;
}

}  // namespace bbox::msp

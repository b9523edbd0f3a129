// The first block. It is not signed: whoever holds it has chosen to trust it, and its hash is the
// network's id, which every later signature covers.
#pragma once

#include "core/file.h"
#include "ledger/blocks/tip.h"

namespace bbox::ledger {

struct Genesis {
  static Result<Genesis> make(const msp::Config& config, Timestamp time, Bytes nonce);
  static Result<Genesis> parse(Bytes bytes);
  static Result<Genesis> load(const Path& file);

  SharedBytes bytes;
  Tip tip;
};

// The configuration that a genesis or configuration block states. Checks no signature.
Result<msp::Config> config_in(const Block& block);

}  // namespace bbox::ledger

// What every command that changes the configuration has in common.
#pragma once

#include <functional>

#include "cli/change.h"

namespace bbox::cli {

struct ChangeOptions : Destination {
  bool stage = false;
  // A key whose holder has signed a request with it.
  std::optional<PublicKey> proven_key;
  bool risk_unproven_keys = false;

  // --cluster, --profile, --out and --stage.
  void declare(const Command& command);
};

using Edit = std::function<Result<void>(msp::Config&)>;

// Edits the configuration in force, or the staged one, and shows the difference. Then stages the
// result, writes it to a file, or commits it. `confirm` is asked first, if it is given.
Result<void> change_config(const ChangeOptions& options, const Edit& edit,
                           const std::function<Result<void>()>& confirm = nullptr);

Result<void> show_staged(const Access& access);
Result<void> commit_staged(const Destination& destination);
Result<void> discard_staged(const Access& access);

}  // namespace bbox::cli

// Sends the ledger's readings or alarms on, at least once. Its place in the ledger is saved only
// after the receiver has taken all before it, so a kill at any moment costs repeats and no loss.
#pragma once

#include "cli/forward/settings.h"

namespace bbox::cli {

// Until it is stopped, or with `once` until it has caught up.
Result<void> forward(const ForwardSettings& settings);
// Checks the files that the settings name, and opens no connection.
Result<void> check_forward(const ForwardSettings& settings);

}  // namespace bbox::cli

// Commands for a message to suggest. They work as printed, since they repeat how this process was
// pointed at its network or its settings. A message that the ledger stores must not use them.
#pragma once

#include "core/file.h"

namespace bbox::hint {

// Call these before other threads start. `option` is --cluster or --profile.
void set_access(std::string_view option, const Path& path);
void set_node_settings(const Path& file);

// "bbox WORDS --cluster plant"
std::string on_network(std::string_view words);
// "bbox WORDS --config peer1.yaml"
std::string on_node(std::string_view words);

// In quotes, if a shell would otherwise not take it as one word.
std::string shell_word(std::string_view text);

}  // namespace bbox::hint

#pragma once

namespace bbox {

// Blocks are large and short-lived, and readings touch memory at random. Huge pages that are kept
// when freed spare a node most of its page faults and misses of the TLB, but glibc takes that
// setting only from the environment. So this runs the program again in this process, with
// GLIBC_TUNABLES set. It returns if that variable is there already, or if it cannot.
void restart_with_tuned_allocator(char** argv);

}  // namespace bbox

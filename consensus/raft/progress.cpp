#include "consensus/raft/progress.h"

namespace bbox::consensus::raft {

void Progress::streamed(Index last, size_t bytes) {
  next_ = last + 1;
  in_flight_.push_back({last, bytes});
  bytes_in_flight_ += bytes;
}

void Progress::accepted(Index index) {
  match_ = std::max(match_, index);
  if (match_ + 1 >= next_) {
    next_ = match_ + 1;
    probing_ = false;
  }
  while (!in_flight_.empty() && in_flight_.front().last <= match_) {
    bytes_in_flight_ -= in_flight_.front().bytes;
    in_flight_.pop_front();
  }
}

bool Progress::rejected(Index previous, Index hint) {
  if (previous == 0 || previous >= next_ || (probing_ && previous + 1 != next_)) return false;
  probe_from(std::min(previous - 1, hint) + 1);
  // A hint below the match is stale, or the follower lost its disk. To expect less is safe in
  // either case, and in the second it is the only way on.
  match_ = std::min(match_, next_ - 1);
  return true;
}

void Progress::probe_from(Index next) {
  next_ = next;
  probing_ = true;
  in_flight_.clear();
  bytes_in_flight_ = 0;
}

}  // namespace bbox::consensus::raft

#include "consensus/engine.h"

#include "consensus/raft/raft.h"

namespace bbox::consensus {

Result<void> check_available(msp::Consensus consensus) {
  if (consensus == msp::Consensus::raft) return {};
  return fail("this bbox has no {} engine; use raft", name_of(consensus));
}

Result<std::unique_ptr<Engine>> make_engine(const Start& start) {
  BBOX_TRY(check_available(start.config.consensus));
  return raft::Raft::resume(start, {});
}

}  // namespace bbox::consensus

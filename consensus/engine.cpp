#include "consensus/engine.h"

#include "consensus/pbft/pbft.h"
#include "consensus/raft/raft.h"

namespace bbox::consensus {

Result<void> check_available(msp::Consensus consensus) {
  if (consensus != msp::Consensus::etcd) return {};
  return fail("this bbox has no {} engine; use raft or pbft", name_of(consensus));
}

Result<std::unique_ptr<Engine>> make_engine(const Start& start) {
  const msp::Consensus consensus = start.head.config.consensus;
  BBOX_TRY(check_available(consensus));
  if (consensus == msp::Consensus::pbft) return pbft::Pbft::resume(start, {});
  return raft::Raft::resume(start, {});
}

}  // namespace bbox::consensus

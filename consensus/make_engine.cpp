#include "consensus/make_engine.h"

#include "consensus/etcd/etcd.h"
#include "consensus/pbft/pbft.h"
#include "consensus/raft/raft.h"

namespace bbox::consensus {

Result<std::unique_ptr<Engine>> make_engine(const Start& start) {
  const msp::Consensus consensus = start.head.config.consensus;
  if (consensus == msp::Consensus::etcd) return etcd::Etcd::resume(start, {});
  if (consensus == msp::Consensus::pbft) return pbft::Pbft::resume(start, {});
  return raft::Raft::resume(start, {});
}

}  // namespace bbox::consensus

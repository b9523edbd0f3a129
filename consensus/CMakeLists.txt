add_library(bbox_consensus engine.cpp
  etcd/etcd.cpp etcd/following.cpp etcd/layout.cpp etcd/leading.cpp
  pbft/agreement.cpp pbft/checkpoints.cpp pbft/committee.cpp pbft/evidence.cpp pbft/heartbeats.cpp pbft/log.cpp
  pbft/pacemaker.cpp pbft/pbft.cpp pbft/statements.cpp pbft/succession.cpp pbft/view_change.cpp
  raft/election.cpp raft/log.cpp raft/progress.cpp raft/raft.cpp raft/replication.cpp)
target_link_libraries(bbox_consensus PUBLIC bbox_msp)
set_target_properties(bbox_consensus PROPERTIES UNITY_BUILD ON)

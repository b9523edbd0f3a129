add_library(bbox_consensus engine.cpp raft/election.cpp raft/log.cpp raft/progress.cpp raft/raft.cpp
  raft/replication.cpp)
target_link_libraries(bbox_consensus PUBLIC bbox_msp)

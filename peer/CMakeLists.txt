add_library(bbox_peer
  chain_verifier.cpp doubts.cpp endorser.cpp intake.cpp lane.cpp peer.cpp proposer.cpp ranking.cpp routes.cpp
  schedule.cpp sensor_links.cpp sensor_routes.cpp serve.cpp spool.cpp standing.cpp submitter.cpp track.cpp)
target_link_libraries(bbox_peer PUBLIC bbox_ledger bbox_net)

# A reading passes through many of these files. As one unit, their calls can be inlined.
set_target_properties(bbox_peer PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

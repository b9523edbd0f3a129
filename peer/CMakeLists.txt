add_library(bbox_peer
  chain_verifier.cpp doubts.cpp endorser.cpp intake.cpp lane.cpp peer.cpp proposer.cpp ranking.cpp routes.cpp
  schedule.cpp sensor_links.cpp sensor_routes.cpp serve.cpp spool.cpp standing.cpp submitter.cpp track.cpp)
target_link_libraries(bbox_peer PUBLIC bbox_ledger bbox_net)

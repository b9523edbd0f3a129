add_library(bbox_orderer cutter.cpp membership.cpp orderer.cpp pool.cpp reviewer.cpp serve.cpp)
target_link_libraries(bbox_orderer PUBLIC bbox_consensus bbox_ledger bbox_net)

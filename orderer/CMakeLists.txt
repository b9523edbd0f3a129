add_library(bbox_orderer admission.cpp cutter.cpp etcd_bridge.cpp membership.cpp orderer.cpp pool.cpp reviewer.cpp serve.cpp)
target_link_libraries(bbox_orderer PUBLIC bbox_consensus bbox_ledger bbox_net)

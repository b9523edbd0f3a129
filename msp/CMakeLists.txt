add_library(bbox_msp config.cpp config_change.cpp identity.cpp join.cpp key_file.cpp
  policy.cpp policy_parser.cpp quorum.cpp topology.cpp)
target_link_libraries(bbox_msp PUBLIC bbox_core)

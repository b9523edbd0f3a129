add_library(bbox_sensor_sim air.cpp attacker.cpp broadcast.cpp device.cpp gauge.cpp intel_hex.cpp
  replay.cpp state_file.cpp)
target_link_libraries(bbox_sensor_sim PUBLIC bbox_net)

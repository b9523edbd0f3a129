add_library(bbox_cli
  access.cpp cluster_command.cpp cluster_folder.cpp cluster_processes.cpp cluster_status.cpp
  command_line.cpp enrolment.cpp json_fields.cpp ledger_command.cpp node_command.cpp
  node_settings.cpp output.cpp process.cpp readings_command.cpp sensor_command.cpp
  sensor_sim_command.cpp session.cpp simulation.cpp simulation_wait.cpp submission.cpp)
target_link_libraries(bbox_cli PUBLIC bbox_orderer bbox_peer bbox_sensor_sim PRIVATE CLI11::CLI11)
set_source_files_properties(command_line.cpp PROPERTIES
  COMPILE_DEFINITIONS BBOX_VERSION="${PROJECT_VERSION}")

add_executable(bbox main.cpp)
target_link_libraries(bbox PRIVATE bbox_cli)

add_folder_library(bbox_cli main.cpp)
target_link_libraries(bbox_cli PUBLIC bbox_orderer bbox_peer bbox_sensor_sim PRIVATE CLI11::CLI11)
target_compile_definitions(bbox_cli PRIVATE BBOX_VERSION="${PROJECT_VERSION}")

add_executable(bbox main.cpp)
target_link_libraries(bbox PRIVATE bbox_cli)

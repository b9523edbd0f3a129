# A simulated board, and the programs that the tests run on it.
include(ExternalProject)
find_package(PkgConfig REQUIRED)
pkg_check_modules(simavr REQUIRED IMPORTED_TARGET simavr)

set(programs ${CMAKE_CURRENT_BINARY_DIR}/avr)
ExternalProject_Add(avr_programs
  SOURCE_DIR ${CMAKE_CURRENT_LIST_DIR}/avr
  BINARY_DIR ${programs}
  CMAKE_ARGS --log-level=WARNING -DBBOX_WERROR=${BBOX_WERROR}
  BUILD_ALWAYS ON
  INSTALL_COMMAND "")

add_library(bbox_test_board ${CMAKE_CURRENT_LIST_DIR}/board.cpp ${CMAKE_CURRENT_LIST_DIR}/model_chain.cpp)
target_link_libraries(bbox_test_board PUBLIC bbox_sensor_sim PRIVATE PkgConfig::simavr)
target_compile_definitions(bbox_test_board PUBLIC BBOX_AVR_PROGRAMS="${programs}")
target_compile_options(bbox_test_board PRIVATE -O2)
add_dependencies(bbox_test_board avr_programs)

target_link_libraries(firmware_tests PRIVATE bbox_test_board)

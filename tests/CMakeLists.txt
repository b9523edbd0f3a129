find_package(GTest REQUIRED)
include(GoogleTest)

# The time goes into the code under test; the tests themselves are quicker to compile like this.
add_compile_options(-O0)

add_library(bbox_test_support OBJECT
  fuzz/targets.cpp support/fixtures.cpp support/live_cluster.cpp support/memory_store.cpp support/sim_cluster.cpp
  support/test_network.cpp)
target_link_libraries(bbox_test_support PUBLIC bbox_cli GTest::gmock_main OpenSSL::SSL)
target_compile_definitions(bbox_test_support PUBLIC
  BBOX_BINARY="$<TARGET_FILE:bbox>" BBOX_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_compile_options(bbox_test_support PRIVATE -O1)

file(GLOB integration CONFIGURE_DEPENDS integration/*_test.cpp)
file(GLOB unit CONFIGURE_DEPENDS */*_test.cpp)
list(REMOVE_ITEM unit ${integration})

foreach(kind unit integration)
  add_executable(${kind}_tests ${${kind}})
  target_link_libraries(${kind}_tests PRIVATE bbox_test_support)
  add_dependencies(${kind}_tests bbox)
  gtest_discover_tests(${kind}_tests DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES PROPERTIES LABELS ${kind} TIMEOUT 600)
endforeach()

# Only scripts/fuzz can link this; elsewhere it is declared so that it is linted.
add_executable(fuzzer EXCLUDE_FROM_ALL fuzz/fuzzer.cpp fuzz/targets.cpp)
target_link_libraries(fuzzer PRIVATE bbox_ledger bbox_sensor_sim)
target_link_options(fuzzer PRIVATE -fsanitize=fuzzer)

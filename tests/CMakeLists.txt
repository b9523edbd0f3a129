find_package(GTest REQUIRED)
include(GoogleTest)

# The time goes into the code under test; the tests themselves are quicker to compile like this.
add_compile_options(-O0)

set(fuzz_targets fuzz/targets.cpp fuzz/field_targets.cpp fuzz/segment_target.cpp)
file(GLOB support CONFIGURE_DEPENDS support/*.cpp simulation/*.cpp)
list(FILTER support EXCLUDE REGEX "(_test|/main).cpp$")
add_library(bbox_test_support OBJECT ${support} compat/promises.cpp ${fuzz_targets})
target_link_libraries(bbox_test_support PUBLIC bbox_cli GTest::gmock_main OpenSSL::SSL)
target_compile_definitions(bbox_test_support PUBLIC
  BBOX_BINARY="$<TARGET_FILE:bbox>" BBOX_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_compile_options(bbox_test_support PRIVATE -O2)

add_executable(simulate simulation/main.cpp)
target_link_libraries(simulate PRIVATE bbox_test_support)

# For LD_PRELOAD.
add_library(bbox_faults MODULE faults/preload.cpp)
set_target_properties(bbox_faults PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_compile_options(bbox_faults PRIVATE -O2 -fno-sanitize=all)
target_link_options(bbox_faults PRIVATE -fno-sanitize=all)

# The folders mirror the source, and the end of a file's name gives its kind.
file(GLOB_RECURSE unit CONFIGURE_DEPENDS *_test.cpp)
file(GLOB_RECURSE live CONFIGURE_DEPENDS *_live_test.cpp)
file(GLOB_RECURSE integration CONFIGURE_DEPENDS *_integration_test.cpp)
file(GLOB firmware CONFIGURE_DEPENDS sensor/firmware/*_test.cpp)
file(GLOB compat CONFIGURE_DEPENDS compat/*_compat_test.cpp)
list(REMOVE_ITEM unit ${live} ${integration} ${firmware} ${compat})

foreach(kind unit live integration firmware)
  add_executable(${kind}_tests ${${kind}})
  target_link_libraries(${kind}_tests PRIVATE bbox_test_support)
  add_dependencies(${kind}_tests bbox bbox_faults)
endforeach()

function(discover kind filter prefix)
  gtest_discover_tests(${kind}_tests DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES
    TEST_FILTER ${filter} TEST_PREFIX "${prefix}" PROPERTIES LABELS ${kind} TIMEOUT 600 ${ARGN})
endfunction()

# Under a sanitizer a cluster under load takes two cores, and two such tests starve each other.
if(BBOX_SANITIZE)
  set(alone RUN_SERIAL TRUE)
endif()
function(discover_integration prefix)
  discover(integration -*Load* "${prefix}" ${ARGN})
  discover(integration *Load* "${prefix}" ${ARGN} ${alone})
endfunction()

foreach(kind unit live firmware)
  discover(${kind} * "")
endforeach()
discover_integration("")
foreach(engine pbft etcd)
  discover_integration(${engine}. ENVIRONMENT BBOX_TEST_CONSENSUS=${engine})
endforeach()

add_test(NAME Console COMMAND node --test ${CMAKE_CURRENT_SOURCE_DIR}/peer/console/console.test.js)
set_tests_properties(Console PROPERTIES LABELS live TIMEOUT 600 ENVIRONMENT BBOX=$<TARGET_FILE:bbox>)

include(sensor/firmware/board.cmake)

# These need a release beside the build, so scripts/compat runs them and CTest does not.
add_executable(compat_tests ${compat} compat/stored_plant.cpp)
target_link_libraries(compat_tests PRIVATE bbox_test_board bbox_test_support)
add_dependencies(compat_tests bbox)

# Only scripts/fuzz can link this; elsewhere it is declared so that it is linted.
add_executable(fuzzer EXCLUDE_FROM_ALL fuzz/fuzzer.cpp ${fuzz_targets})
target_link_libraries(fuzzer PRIVATE bbox_ledger bbox_sensor_sim)
target_link_options(fuzzer PRIVATE -fsanitize=fuzzer)

cmake_minimum_required(VERSION 3.25)
project(bbox VERSION 0.2.0 LANGUAGES CXX)

option(BBOX_TESTS "Build the tests and benchmarks" ON)
# Small files share the same heavy headers. File-local names must therefore differ within a library.
option(CMAKE_UNITY_BUILD "Compile several files as one unit" ON)
option(BBOX_WERROR "Treat warnings in the source as errors" OFF)

set(BBOX_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")

# A plain char is unsigned on ARM. Every node must judge a block alike.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm")
  add_compile_options(-fsigned-char)
endif()

if(BBOX_SANITIZE)
  set(CMAKE_CXX_FLAGS_RELEASE "-O1 -g1 -DNDEBUG -D_GLIBCXX_ASSERTIONS")
  add_compile_options(-fsanitize=${BBOX_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${BBOX_SANITIZE})
endif()

find_program(CCACHE ccache)
if(CCACHE)
  set(CMAKE_CXX_COMPILER_LAUNCHER ${CMAKE_COMMAND} -E env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} ${CCACHE})
endif()

find_package(Boost 1.81 CONFIG REQUIRED COMPONENTS json)
find_package(CLI11 REQUIRED)
find_package(fmt REQUIRED)
find_package(OpenSSL 3 REQUIRED)
find_package(Protobuf REQUIRED)
find_package(RocksDB REQUIRED)  # which finds lz4::lz4 too
find_package(spdlog REQUIRED)
find_package(Threads REQUIRED)
find_package(yaml-cpp REQUIRED)

# A library of the sources in the current folder and below it, but for the files that are named.
function(add_folder_library target)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.cpp)
  list(REMOVE_ITEM sources ${ARGN})
  add_library(${target} ${sources})
endfunction()

# Added before the strict warnings, which are for the source alone.
if(BBOX_TESTS)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(bench)
endif()

add_compile_options(-Wall -Wextra -Wconversion $<$<BOOL:${BBOX_WERROR}>:-Werror>)

# scripts/check-includes says which folder may use which.
add_subdirectory(sensor)
add_subdirectory(core)
add_subdirectory(msp)
add_subdirectory(consensus)
add_subdirectory(ledger)
add_subdirectory(net)
add_subdirectory(orderer)
add_subdirectory(peer)
add_subdirectory(sensor-sim)
add_subdirectory(cli)
add_subdirectory(packaging)

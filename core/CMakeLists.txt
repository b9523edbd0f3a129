# Generated code is a library of its own, included as a system header: it is not ours to lint.
set(generated ${PROJECT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${generated})
add_library(bbox_proto)
add_custom_target(bbox_schemas)
foreach(schema config description etcd files ledger outcome pbft raft store wire)
  set(stem core/proto/${schema})
  add_custom_command(
    OUTPUT ${generated}/${stem}.pb.cc ${generated}/${stem}.pb.h
    COMMAND protobuf::protoc -I${PROJECT_SOURCE_DIR} --cpp_out=${generated} ${stem}.proto
    DEPENDS proto/${schema}.proto
    COMMENT "Generating ${schema}.pb.h")
  target_sources(bbox_proto PRIVATE ${generated}/${stem}.pb.cc)
  target_sources(bbox_schemas PRIVATE ${generated}/${stem}.pb.h)
endforeach()
target_include_directories(bbox_proto SYSTEM PUBLIC ${generated})
target_link_libraries(bbox_proto PUBLIC protobuf::libprotobuf-lite)
target_compile_options(bbox_proto PRIVATE -w)
set_target_properties(bbox_proto PROPERTIES UNITY_BUILD OFF)

find_package(PkgConfig REQUIRED)
pkg_check_modules(sodium REQUIRED IMPORTED_TARGET GLOBAL libsodium)
pkg_check_modules(libzstd REQUIRED IMPORTED_TARGET GLOBAL libzstd)

find_library(CCTZ cctz REQUIRED)

add_folder_library(bbox_core)
target_link_libraries(bbox_core
  PUBLIC bbox_proto bbox_sensor Boost::json fmt::fmt
  PRIVATE ${CCTZ} OpenSSL::Crypto PkgConfig::libzstd PkgConfig::sodium spdlog::spdlog yaml-cpp)

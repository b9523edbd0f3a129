find_package(PkgConfig REQUIRED)
pkg_check_modules(mosquitto REQUIRED IMPORTED_TARGET libmosquitto)
pkg_check_modules(prometheus REQUIRED IMPORTED_TARGET prometheus-cpp-core)

add_folder_library(bbox_net)
target_link_libraries(bbox_net
  PUBLIC bbox_msp Boost::json PRIVATE OpenSSL::SSL PkgConfig::mosquitto PkgConfig::prometheus Threads::Threads)
if(BBOX_SANITIZE STREQUAL "thread" AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # TSan does not model Asio's fences. That can only add reports, and hides none.
  target_compile_options(bbox_net PRIVATE -Wno-tsan)
endif()

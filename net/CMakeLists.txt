find_package(PkgConfig REQUIRED)
pkg_check_modules(mosquitto REQUIRED IMPORTED_TARGET libmosquitto)
pkg_check_modules(prometheus REQUIRED IMPORTED_TARGET prometheus-cpp-core)

add_library(bbox_net
  client.cpp config_json.cpp etcd_client.cpp etcd_json.cpp event_loop.cpp framing.cpp host.cpp http.cpp http_gate.cpp http_server.cpp
  link.cpp mesh.cpp metrics.cpp mqtt.cpp multicast.cpp serial.cpp serial_decoder.cpp source.cpp tls.cpp udp.cpp udp_endpoint.cpp)
target_link_libraries(bbox_net
  PUBLIC bbox_msp Boost::json PRIVATE OpenSSL::SSL PkgConfig::mosquitto PkgConfig::prometheus Threads::Threads)
if(BBOX_SANITIZE STREQUAL "thread" AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # TSan does not model Asio's fences. That can only add reports, and hides none.
  target_compile_options(bbox_net PRIVATE -Wno-tsan)
endif()

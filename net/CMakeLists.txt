add_library(bbox_net
  client.cpp config_json.cpp event_loop.cpp framing.cpp host.cpp http.cpp http_server.cpp link.cpp mesh.cpp tls.cpp udp.cpp)
target_link_libraries(bbox_net PUBLIC bbox_msp Boost::json PRIVATE OpenSSL::SSL Threads::Threads)

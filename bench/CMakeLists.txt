find_package(benchmark REQUIRED)

add_executable(hash_bench hash_bench.cpp)
target_link_libraries(hash_bench PRIVATE bbox_peer bbox_sensor_sim benchmark::benchmark_main OpenSSL::Crypto)

add_executable(sensor_bench sensor_bench.cpp)
target_link_libraries(sensor_bench PRIVATE bbox_test_board bbox_test_support)

add_executable(flood_bench flood_bench.cpp)
target_link_libraries(flood_bench PRIVATE bbox_test_support)

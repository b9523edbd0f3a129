find_package(benchmark REQUIRED)

add_executable(hash_bench hash_bench.cpp)
target_link_libraries(hash_bench PRIVATE bbox_core benchmark::benchmark_main OpenSSL::Crypto)

add_executable(bbox_bench
  backlog.cpp confirmation.cpp density.cpp etcd_baseline.cpp failover.cpp firmware.cpp fleet.cpp growth.cpp
  hold.cpp influxdb_baseline.cpp latency.cpp main.cpp peers.cpp retention.cpp rig.cpp series.cpp storage.cpp
  throughput.cpp traffic.cpp usage.cpp verify.cpp written_ledger.cpp)
target_link_libraries(bbox_bench PRIVATE bbox_test_board bbox_test_support)
set_target_properties(bbox_bench PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
add_dependencies(bbox_bench bbox)

add_custom_target(benchmarks DEPENDS bbox_bench hash_bench)

add_folder_library(bbox_ledger store/rocks_crc.cpp)
target_link_libraries(bbox_ledger PUBLIC bbox_msp
  PRIVATE lz4::lz4 RocksDB::rocksdb-shared Threads::Threads)

# Nothing of ours calls it, so it has to be handed to the linker as an object.
add_library(bbox_rocks_crc OBJECT store/rocks_crc.cpp)
target_include_directories(bbox_rocks_crc PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(bbox_ledger INTERFACE $<TARGET_OBJECTS:bbox_rocks_crc>)
add_dependencies(bbox_ledger bbox_rocks_crc)

# A reading passes through many of these files. As one unit, their calls can be inlined.
set_target_properties(bbox_ledger PROPERTIES UNITY_BUILD_BATCH_SIZE 0)

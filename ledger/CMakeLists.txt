add_library(bbox_ledger
  alarms.cpp audit.cpp audit_state.cpp authorise.cpp binder.cpp block.cpp chain.cpp feed.cpp folder_lock.cpp genesis.cpp handover.cpp history.cpp
  ledger.cpp merkle.cpp readings.cpp registry.cpp rocks_store.cpp sensor.cpp sheet.cpp state.cpp status.cpp
  subscription.cpp survey.cpp tip.cpp transaction.cpp)
target_link_libraries(bbox_ledger PUBLIC bbox_msp PRIVATE RocksDB::rocksdb-shared Threads::Threads)

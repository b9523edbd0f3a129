// A node's disk, as protocol logic sees it: RocksDB in a node, memory in a simulation.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <stop_token>
#include <vector>

#include "core/bytes.h"
#include "core/result.h"
#include "ledger/segments/file_store.h"

namespace bbox::ledger {

enum class Table : uint8_t {
  blocks,   // those that are not yet packed into segments
  state,    // what follows from the blocks
  journal,  // what is on its way into a block: an orderer's consensus log, a peer's spool
  pages,    // a peer's index of the readings in those blocks
};

struct Key {
  Table table;
  Bytes bytes;
};

struct Batch {
  struct Change {
    Key key;
    std::optional<Bytes> value;
  };

  void put(Key key, Bytes value) { changes.push_back({std::move(key), std::move(value)}); }
  void erase(Key key) { changes.push_back({std::move(key), std::nullopt}); }

  std::vector<Change> changes;
};

inline Error damaged_record(ByteView key) {
  return fail(Error::damaged, "the stored record {} is damaged", to_hex(key));
}

// Where segments lie.
enum class Shelf : uint8_t { data, archive };

struct DiskUsage {
  // Without the archive.
  uint64_t bytes = 0;
  // Those with blocks, pages or the journal. Each run of a node adds some.
  uint64_t blob_files = 0;
  uint64_t free_bytes = UINT64_MAX;
};

// Several threads may read at once.
class Store {
 public:
  // Returns whether to go on.
  using Visitor = std::function<Result<bool>(ByteView key, ByteView value)>;

  virtual ~Store() = default;

  virtual Result<std::optional<Bytes>> get(const Key& key) const = 0;
  // Visits, in order, the keys that start with `prefix` and are not below `prefix` + `from`.
  virtual Result<void> scan(const Key& prefix, ByteView from, const Visitor& visit) const = 0;

  // Atomic. Survives the end of the process at once, and a power cut after sync(). A power cut
  // never keeps a batch and loses an earlier one.
  virtual Result<void> write(Batch batch) = 0;
  virtual Result<void> sync() = 0;
  // Starts one, and may return before it is done. A failure may show only in a later call.
  virtual Result<void> start_sync() { return sync(); }

  // Null if there is no such shelf.
  virtual FileStore* files(Shelf /*shelf*/) const { return nullptr; }
  virtual Result<DiskUsage> usage() const { return DiskUsage(); }
  // Gives the disk back the space of what has been erased; in the state table only if asked. It
  // takes a while, and another thread may call it.
  virtual Result<void> reclaim(bool /*in_state*/, const std::stop_token& /*stop*/) { return {}; }

  // When it was opened, it lacked writes that had been synced.
  virtual bool is_cut_short() const { return false; }

  Result<void> write_durably(Batch batch) {
    BBOX_TRY(write(std::move(batch)));
    return sync();
  }

  // Adds to the batch the erasing of every key that starts with `prefix`.
  Result<void> erase_all(const Key& prefix, Batch& batch) const {
    return scan(prefix, "", [&](ByteView key, ByteView /*value*/) -> Result<bool> {
      batch.erase({prefix.table, Bytes(key)});
      return true;
    });
  }

  // A value that is a Protocol Buffers message.
  template <class Message>
  Result<std::optional<Message>> get_message(const Key& key) const {
    const std::optional<Bytes> bytes = BBOX_TRY(get(key));
    if (!bytes) return std::optional<Message>();
    auto message = decode<Message>(*bytes);
    if (!message) return damaged_record(key.bytes);
    return message;
  }

  // A value that is a big-endian number.
  Result<std::optional<uint64_t>> get_number(const Key& key) const {
    const std::optional<Bytes> bytes = BBOX_TRY(get(key));
    if (!bytes) return std::optional<uint64_t>();
    if (bytes->size() != sizeof(uint64_t)) return damaged_record(key.bytes);
    return std::optional(read_big_endian<uint64_t>(*bytes));
  }
};

}  // namespace bbox::ledger

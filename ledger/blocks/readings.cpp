#include "ledger/blocks/readings.h"

#include "core/proto/ledger.pb.h"

namespace bbox::ledger {
namespace {

Result<ByteView> take(ByteView& column, size_t size, std::string_view name) {
  if (column.size() < size) return fail("the {} column is too short", name);
  const ByteView front = column.substr(0, size);
  column.remove_prefix(size);
  return front;
}

size_t width_of_sizes(uint8_t flags) { return sensor::is_keyed(flags) ? 2 : 1; }

Result<void> unpack_runs(const pb::Readings& columns, bool may_be_keyed, ReadingBatch& batch) {
  const size_t count = columns.flags().size();
  if (count == 0 || count > kMaxReadingsPerTransaction) {
    return fail("it has {} runs; the limits are 1 and {}", count, kMaxReadingsPerTransaction);
  }
  if (columns.sensors().size() != count * SensorId::kSize ||
      columns.keys().size() != count * ChainKey::kSize ||
      !std::cmp_equal(columns.key_indexes_size(), count) ||
      !std::cmp_equal(columns.run_lengths_size(), count)) {
    return fail("its run columns differ in length");
  }
  batch.runs.reserve(count);
  size_t first = 0;
  size_t size_bytes = 0;
  for (size_t i = 0; i < count; ++i) {
    const int row = static_cast<int>(i);
    const uint8_t flags = octets(columns.flags())[i];
    if (!sensor::are_known_flags(flags) || (sensor::is_keyed(flags) && !may_be_keyed))
      return fail("run {} has unknown flags", i);
    size_bytes += columns.run_lengths(row) * width_of_sizes(flags);
    batch.runs.push_back({SensorId::read(ByteView(columns.sensors()).substr(i * SensorId::kSize)),
                          flags,
                          {columns.key_indexes(row),
                           ChainKey::read(ByteView(columns.keys()).substr(i * ChainKey::kSize))},
                          first,
                          first + columns.run_lengths(row)});
    first = batch.runs.back().end;
    if (first > kMaxReadingsPerTransaction)
      return fail("it has more than {} readings", kMaxReadingsPerTransaction);
  }
  if (columns.payload_sizes().size() != size_bytes ||
      !std::cmp_equal(columns.index_gaps_size(), first) ||
      !std::cmp_equal(columns.time_steps_size(), first)) {
    return fail("its reading columns differ in length");
  }
  batch.readings.resize(first);
  return {};
}

Result<void> unpack_indexes(const pb::Readings& columns, ReadingBatch& batch) {
  for (const Run& run : batch.runs) {
    uint32_t index = run.anchor.index;
    for (size_t i = run.end; i-- > run.first;) {
      const uint32_t gap = columns.index_gaps(static_cast<int>(i));
      if (gap >= index) return fail("reading {} has an index below 1", i);
      index -= gap;
      batch.readings[i].index = index;
    }
  }
  return {};
}

Result<void> unpack_contents(const pb::Readings& columns, ReadingBatch& batch) {
  ByteView payloads = columns.payloads();
  ByteView seals = columns.seals();
  const uint8_t* sizes = octets(columns.payload_sizes());
  int64_t time = 0;
  for (const Run& run : batch.runs) {
    const size_t seal_size = (run.flags & sensor::kSealed) != 0 ? sensor::kSealSize : 0;
    for (size_t i = run.first; i < run.end; ++i) {
      if (__builtin_add_overflow(time, columns.time_steps(static_cast<int>(i)), &time) ||
          !is_recordable(time)) {
        return fail("reading {} has an impossible time", i);
      }
      Reading& reading = batch.readings[i];
      reading.received = from_unix_ms(time);
      size_t size = *sizes++;
      if (sensor::is_keyed(run.flags)) size = size << 8 | *sizes++;
      if (size > sensor::kMaxKeyedPayloadSize) return fail("reading {} is too long", i);
      reading.content.payload = BBOX_TRY(take(payloads, size, "payloads"));
      reading.content.seal = BBOX_TRY(take(seals, seal_size, "seals"));
    }
  }
  if (!payloads.empty() || !seals.empty()) return fail("it has bytes that belong to no reading");
  return {};
}

}  // namespace

void ReadingBatch::add(const Frame& frame, Timestamp received) {
  if (runs.empty() || runs.back().sensor != frame.sensor()) {
    runs.push_back({frame.sensor(), frame.flags(), {}, readings.size(), 0});
  }
  BBOX_CHECK(frame.index() >= runs.back().anchor.index);
  readings.push_back({frame.index(), frame.content(), received});
  runs.back().anchor = frame.anchor();
  runs.back().end = readings.size();
}

pb::Readings ReadingBatch::pack() const {
  pb::Readings columns;
  columns.set_proposer(proposer.value);
  columns.mutable_sensors()->reserve(runs.size() * SensorId::kSize);
  columns.mutable_keys()->reserve(runs.size() * ChainKey::kSize);
  int64_t time = 0;
  for (const Run& run : runs) {
    columns.mutable_sensors()->append(run.sensor.view());
    columns.mutable_flags()->push_back(static_cast<char>(run.flags));
    columns.mutable_keys()->append(run.anchor.key.view());
    columns.add_key_indexes(run.anchor.index);
    columns.add_run_lengths(static_cast<uint32_t>(run.end - run.first));
    for (size_t i = run.first; i < run.end; ++i) {
      const Reading& reading = readings[i];
      columns.add_index_gaps((i + 1 < run.end ? readings[i + 1].index : run.anchor.index) -
                             reading.index);
      columns.add_time_steps(unix_ms(reading.received) - time);
      time = unix_ms(reading.received);
      const size_t size = reading.content.payload.size();
      if (sensor::is_keyed(run.flags))
        columns.mutable_payload_sizes()->push_back(static_cast<char>(size >> 8));
      columns.mutable_payload_sizes()->push_back(static_cast<char>(size));
      columns.mutable_payloads()->append(reading.content.payload);
      columns.mutable_seals()->append(reading.content.seal);
    }
  }
  return columns;
}

Result<ReadingBatch> ReadingBatch::unpack(const pb::Readings& columns, bool may_be_keyed) {
  ReadingBatch batch;
  batch.proposer = {columns.proposer()};
  BBOX_TRY(unpack_runs(columns, may_be_keyed, batch));
  BBOX_TRY(unpack_indexes(columns, batch));
  BBOX_TRY(unpack_contents(columns, batch));
  return batch;
}

}  // namespace bbox::ledger

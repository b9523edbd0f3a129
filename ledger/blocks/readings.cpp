#include "ledger/blocks/readings.h"

#include "core/proto/ledger.pb.h"

namespace bbox::ledger {
namespace {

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
  const ByteView sensors = columns.sensors();
  const ByteView keys = columns.keys();
  const uint8_t* flags = octets(columns.flags());
  const uint32_t* key_indexes = columns.key_indexes().data();
  const uint32_t* lengths = columns.run_lengths().data();
  size_t first = 0;
  size_t size_bytes = 0;
  for (size_t i = 0; i < count; ++i) {
    if (!sensor::are_known_flags(flags[i]) || (sensor::is_keyed(flags[i]) && !may_be_keyed))
      return fail("run {} has unknown flags", i);
    size_bytes += lengths[i] * width_of_sizes(flags[i]);
    // Field by field: a whole run that is copied just after it was put together stalls the load.
    Run& run = batch.runs.emplace_back();
    run.sensor = SensorId::read(sensors.substr(i * SensorId::kSize));
    run.flags = flags[i];
    run.anchor.index = key_indexes[i];
    std::memcpy(run.anchor.key.data(), &keys[i * ChainKey::kSize], ChainKey::kSize);
    run.first = first;
    run.end = first += lengths[i];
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

Result<void> unpack_readings(const pb::Readings& columns, ReadingBatch& batch) {
  ByteView payloads = columns.payloads();
  ByteView seals = columns.seals();
  const uint8_t* sizes = octets(columns.payload_sizes());
  const uint32_t* gaps = columns.index_gaps().data();
  const int64_t* steps = columns.time_steps().data();
  int64_t time = 0;
  for (const Run& run : batch.runs) {
    uint32_t index = run.anchor.index;
    for (size_t i = run.end; i-- > run.first;) {
      if (gaps[i] >= index) return fail("reading {} has an index below 1", i);
      batch.readings[i].index = index -= gaps[i];
    }
    const size_t seal_size = (run.flags & sensor::kSealed) != 0 ? sensor::kSealSize : 0;
    for (size_t i = run.first; i < run.end; ++i) {
      if (__builtin_add_overflow(time, steps[i], &time) || !is_recordable(time))
        return fail("reading {} has an impossible time", i);
      size_t size = *sizes++;
      if (sensor::is_keyed(run.flags)) size = size << 8 | *sizes++;
      if (size > sensor::kMaxKeyedPayloadSize) return fail("reading {} is too long", i);
      if (size > payloads.size()) return fail("the payloads column is too short");
      if (seal_size > seals.size()) return fail("the seals column is too short");
      Reading& reading = batch.readings[i];
      reading.received = from_unix_ms(time);
      reading.content.payload = payloads.substr(0, size);
      reading.content.seal = seals.substr(0, seal_size);
      payloads.remove_prefix(size);
      seals.remove_prefix(seal_size);
    }
  }
  if (!payloads.empty() || !seals.empty()) return fail("it has bytes that belong to no reading");
  return {};
}

// Each gives a column its final size, and where to write it.
char* sized(Bytes& column, size_t size) {
  column.resize(size);
  return column.data();
}

template <class T>
T* sized(google::protobuf::RepeatedField<T>& column, size_t size) {
  column.Resize(static_cast<int>(size), 0);
  return column.mutable_data();
}

void append_to(char*& column, ByteView bytes) { column = std::ranges::copy(bytes, column).out; }

void pack_runs(std::span<const Run> runs, pb::Readings& columns) {
  char* sensors = sized(*columns.mutable_sensors(), runs.size() * SensorId::kSize);
  char* flags = sized(*columns.mutable_flags(), runs.size());
  char* keys = sized(*columns.mutable_keys(), runs.size() * ChainKey::kSize);
  uint32_t* key_indexes = sized(*columns.mutable_key_indexes(), runs.size());
  uint32_t* lengths = sized(*columns.mutable_run_lengths(), runs.size());
  for (size_t i = 0; i < runs.size(); ++i) {
    const Run& run = runs[i];
    std::memcpy(sensors + i * SensorId::kSize, run.sensor.data(), SensorId::kSize);
    flags[i] = static_cast<char>(run.flags);
    std::memcpy(keys + i * ChainKey::kSize, run.anchor.key.data(), ChainKey::kSize);
    key_indexes[i] = run.anchor.index;
    lengths[i] = static_cast<uint32_t>(run.end - run.first);
  }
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
  pack_runs(runs, columns);
  size_t count = 0;
  size_t size_bytes = 0;
  size_t payload_bytes = 0;
  size_t seal_bytes = 0;
  for (const Run& run : runs) {
    count += run.end - run.first;
    size_bytes += (run.end - run.first) * width_of_sizes(run.flags);
    for (size_t i = run.first; i < run.end; ++i) {
      payload_bytes += readings[i].content.payload.size();
      seal_bytes += readings[i].content.seal.size();
    }
  }
  uint32_t* gaps = sized(*columns.mutable_index_gaps(), count);
  int64_t* steps = sized(*columns.mutable_time_steps(), count);
  char* sizes = sized(*columns.mutable_payload_sizes(), size_bytes);
  char* payloads = sized(*columns.mutable_payloads(), payload_bytes);
  char* seals = sized(*columns.mutable_seals(), seal_bytes);
  int64_t time = 0;
  for (const Run& run : runs) {
    for (size_t i = run.first; i < run.end; ++i) {
      const auto& [index, content, received] = readings[i];
      *gaps++ = (i + 1 < run.end ? readings[i + 1].index : run.anchor.index) - index;
      *steps++ = unix_ms(received) - std::exchange(time, unix_ms(received));
      if (sensor::is_keyed(run.flags)) *sizes++ = static_cast<char>(content.payload.size() >> 8);
      *sizes++ = static_cast<char>(content.payload.size());
      append_to(payloads, content.payload);
      append_to(seals, content.seal);
    }
  }
  return columns;
}

Result<ReadingBatch> ReadingBatch::unpack(const pb::Readings& columns, bool may_be_keyed) {
  ReadingBatch batch;
  batch.proposer = {columns.proposer()};
  BBOX_TRY(unpack_runs(columns, may_be_keyed, batch));
  BBOX_TRY(unpack_readings(columns, batch));
  return batch;
}

}  // namespace bbox::ledger

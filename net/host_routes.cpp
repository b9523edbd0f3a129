// The routes that every node has.
#include <limits>

#include <boost/json/value.hpp>

#include "net/host.h"

namespace bbox::net {
namespace {

boost::json::array texts_of(const std::vector<std::string>& texts) {
  return boost::json::array(texts.begin(), texts.end());
}

double seconds_of(Milliseconds span) { return std::chrono::duration<double>(span).count(); }

void describe(const Condition& condition, boost::json::object& status) {
  status["warnings"] = texts_of(condition.warnings);
  status["clock_offset_ms"] = condition.clock_error.count();
  status["damaged_blocks"] = condition.damaged_blocks;
  status["repaired_blocks"] = condition.repaired_blocks;
  status["scrub_passes"] = condition.scrub_passes;
  status["abandoned_blocks"] = condition.abandoned_blocks;
  const Condition::Storage& storage = condition.storage;
  status["storage"] = {
      {"stored_bytes", storage.stored_bytes},       {"segment_bytes", storage.segment_bytes},
      {"archived_bytes", storage.archived_bytes},   {"free_bytes", storage.free_bytes},
      {"unpacked_blocks", storage.unpacked_blocks}, {"damaged_segments", storage.damaged_segments},
      {"first_block", storage.first_held.value},    {"snapshot", storage.snapshot.value}};
  if (const auto& fork = condition.fork) {
    status["fork"] = {{"height", fork->height.value},
                      {"own", fork->own.hex()},
                      {"rival", fork->rival.hex()},
                      {"holder", fork->holder}};
  }
}

void measure(const Condition::Storage& storage, Metrics& metrics) {
  metrics.gauge("stored_bytes", "The size of the data folder.").add(storage.stored_bytes);
  metrics.gauge("segment_bytes", "The part of that which is in segments.")
      .add(storage.segment_bytes);
  metrics.gauge("archived_bytes", "The size of the segments in the archive folder.")
      .add(storage.archived_bytes);
  metrics.gauge("unpacked_blocks", "Blocks that are not yet packed into segments.")
      .add(storage.unpacked_blocks);
  metrics.gauge("damaged_segments", "Segments that are damaged, and not yet repaired.")
      .add(storage.damaged_segments);
  metrics.gauge("first_block", "The blocks below this are gone from this node.")
      .add(storage.first_held.value);
  metrics.gauge("snapshot_height", "That of the newest endorsed snapshot that it holds.")
      .add(storage.snapshot.value);
  metrics.gauge("disk_free_bytes", "Free space on the data folder's disk.").add(storage.free_bytes);
  metrics
      .gauge("disk_full_seconds",
             "The time until only the reserve is free, at the last day's pace.")
      .add(storage.full_in ? std::chrono::duration<double>(*storage.full_in).count()
                           : std::numeric_limits<double>::infinity());
}

void measure(const Condition& condition, Metrics& metrics) {
  measure(condition.storage, metrics);
  metrics.gauge("forked", "Whether the node holds two certified blocks for one height.")
      .add(condition.fork.has_value());
  metrics.gauge("clock_offset_seconds", "How far this node's clock is ahead of the network's.")
      .add(seconds_of(condition.clock_error));
  metrics.gauge("damaged_blocks", "Blocks that are damaged on disk, and not yet repaired.")
      .add(condition.damaged_blocks);
  metrics.counter("repaired_blocks_total", "Damaged blocks replaced with another node's.")
      .add(condition.repaired_blocks);
  metrics.counter("scrub_passes_total", "Times that the whole ledger has been read for damage.")
      .add(condition.scrub_passes);
}

}  // namespace

Response Host::health() const {
  const auto health = service_.health();
  if (!health) return Response::problem(503, health.error().message);
  boost::json::object answer{{"healthy", true}};
  const std::vector<std::string> warnings = service_.condition().warnings;
  if (!warnings.empty()) answer["warnings"] = texts_of(warnings);
  return Response::json(answer);
}

Response Host::metrics() const {
  const msp::Config& config = *service_.machine.config();
  const msp::Node* self = config.node(identity_.key());
  Metrics metrics;
  metrics.gauge("healthy", "Whether the node can do its work; /healthz says why not.")
      .add(static_cast<bool>(service_.health()));
  if (self != nullptr) {
    metrics.gauge("node_info", "Who this node is.")
        .add(1, {{"network", config.name},
                 {"name", self->name},
                 {"role", std::string(name_of(self->role()))},
                 {"group", self->group}});
  }
  metrics.gauge("config_sequence", "The number of the configuration in force.")
      .add(config.sequence);
  metrics.gauge("rules_version", "The version of the validation rules in force.").add(config.rules);
  metrics.gauge("links", "Open links to other nodes.").add(mesh_.neighbours().size());
  metrics.counter("refused_links_total", "Links that were turned away.").add(mesh_.refused());
  metrics.counter("sent_bytes_total", "Bytes sent to other nodes.").add(mesh_.sent_bytes());
  measure(service_.condition(), metrics);
  service_.metrics(metrics);
  return {200, metrics.text(), "text/plain; version=0.0.4; charset=utf-8"};
}

Response Host::status() const {
  const msp::Config& config = *service_.machine.config();
  const msp::Node* self = config.node(identity_.key());
  const auto health = service_.health();

  boost::json::object status;
  status["name"] = self != nullptr ? boost::json::value(self->name) : nullptr;
  service_.status(status);
  status["healthy"] = static_cast<bool>(health);
  if (!health) status["problem"] = health.error().message;
  describe(service_.condition(), status);
  status["network"] = identity_.network().hex();
  status["consensus"] = name_of(config.consensus);
  status["config_sequence"] = config.sequence;
  status["rules"] = config.rules;
  status["newest_rules"] = msp::kNewestRules;
  status["links"] = texts_of(mesh_.neighbours());
  status["refused_links"] = mesh_.refused();
  status["sent_bytes"] = mesh_.sent_bytes();
  return Response::json(status);
}

}  // namespace bbox::net

#include "net/http/metrics.h"

#include <prometheus/text_serializer.h>

namespace bbox::net {

struct Metrics::Families : std::vector<prometheus::MetricFamily> {};

Metrics::Metrics() : families_(std::make_unique<Families>()) {}
Metrics::~Metrics() = default;

Metrics::Family Metrics::open(std::string_view name, std::string_view help, bool counts) {
  families_->push_back({"bbox_" + std::string(name),
                        std::string(help),
                        counts ? prometheus::MetricType::Counter : prometheus::MetricType::Gauge,
                        {}});
  return {*this, families_->size() - 1};
}

void Metrics::add(size_t family, double value, const Labels& labels) {
  prometheus::ClientMetric& sample = families_->at(family).metric.emplace_back();
  sample.counter.value = sample.gauge.value = value;
  for (const auto& [name, text] : labels) sample.label.push_back({name, text});
}

std::string Metrics::text() const { return prometheus::TextSerializer().Serialize(*families_); }

}  // namespace bbox::net

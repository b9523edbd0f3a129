// One scrape's worth of Prometheus metrics. Keeps prometheus-cpp's headers in one file.
#pragma once

#include <memory>
#include <string>
#include <utility>
#include <vector>

namespace bbox::net {

class Metrics {
 public:
  using Labels = std::vector<std::pair<std::string, std::string>>;

  // Adds the samples of one metric.
  class Family {
   public:
    Family(Metrics& metrics, size_t place) : metrics_(metrics), place_(place) {}
    void add(auto value, const Labels& labels = {}) const {
      metrics_.add(place_, static_cast<double>(value), labels);
    }

   private:
    Metrics& metrics_;
    size_t place_;
  };

  Metrics();
  ~Metrics();

  // Names get "bbox_" in front.
  Family counter(std::string_view name, std::string_view help) { return open(name, help, true); }
  Family gauge(std::string_view name, std::string_view help) { return open(name, help, false); }

  std::string text() const;

 private:
  struct Families;

  Family open(std::string_view name, std::string_view help, bool counts);
  void add(size_t family, double value, const Labels& labels);

  std::unique_ptr<Families> families_;
};

}  // namespace bbox::net

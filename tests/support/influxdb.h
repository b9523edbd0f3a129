// Debian's InfluxDB on loopback, with its default syncs, its reporting off, and one database.
#pragma once

#include "tests/support/live_cluster.h"

namespace bbox::test {

class InfluxDb {
 public:
  InfluxDb();

  std::string write_url() const { return "http://" + ports_[1].text() + "/write?db=plant"; }
  // `more` is part of a query, and starts with an ampersand.
  HttpAnswer write(std::string_view lines, std::string_view more = "") const;
  boost::json::value query(const std::string& text) const;

  void kill_and_restart();

 private:
  HttpAnswer post(std::string_view target, std::string_view body) const;

  TempFolder folder_;
  PortRange ports_;
  std::optional<Job> server_;
};

}  // namespace bbox::test

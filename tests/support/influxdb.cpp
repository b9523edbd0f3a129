#include "tests/support/influxdb.h"

#include "net/http/http.h"

namespace bbox::test {
namespace {

// Debian's build reads the first of these keys, and its makers' the second.
constexpr std::string_view kInfluxSettings = R"(
reporting-enabled = false
reporting-disabled = true
bind-address = "{1}"
[meta]
dir = "{0}/meta"
[data]
dir = "{0}/data"
wal-dir = "{0}/wal"
[monitor]
store-enabled = false
[http]
bind-address = "{2}"
log-enabled = false
)";

}  // namespace

InfluxDb::InfluxDb() {
  folder_.write("influxdb.conf", fmt::format(kInfluxSettings, (folder_ / "db").string(),
                                             ports_[0].text(), ports_[1].text()));
  kill_and_restart();
}

void InfluxDb::kill_and_restart() {
  server_.emplace(Words{"influxd", "run", "-config", folder_ / "influxdb.conf"}, "/usr/bin/env");
  if (!eventually([&] { return post("/query?q=CREATE+DATABASE+plant", "").status == 200; }))
    throw std::runtime_error("InfluxDB does not start: " + server_->errors());
}

// In HTTP 1.0, so that no answer comes in chunks.
HttpAnswer InfluxDb::post(std::string_view target, std::string_view body) const {
  return http_exchange(ports_[1], fmt::format("POST {} HTTP/1.0\r\nContent-Length: {}\r\n\r\n{}",
                                              target, body.size(), body));
}

HttpAnswer InfluxDb::write(std::string_view lines, std::string_view more) const {
  return post(fmt::format("/write?db=plant{}", more), lines);
}

boost::json::value InfluxDb::query(const std::string& text) const {
  return post("/query?db=plant&q=" + net::percent_encode(text), "").json();
}

}  // namespace bbox::test

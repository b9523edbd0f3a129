// docs/performance.md gives the method of each. They throw if they cannot measure.
#pragma once

#include <boost/json/value.hpp>

#include "core/bytes.h"

namespace bbox::bench {

using Figures = boost::json::object;

Figures throughput();
Figures sustained();
// One run of those, for tuning and profiling. Its kind is an engine, or else release, single,
// sealed, keyed, overload or sustained.
Figures trial(const std::string& kind, double rate, int seconds);
Figures latency();
Figures flood();
Figures keyed_flood();
Figures backlog();
Figures sizing();
Figures packing();
Figures retention();
// Those three, and growth().
Figures storage();
Figures failover();
Figures verify();
Figures density();
Figures confirmation();
Figures fleet();
// Queries and audits of one ledger at two sizes.
Figures growth();
Figures series();
Figures idle();
Figures peers();
Figures firmware();

double etcd_writes_per_second();
double influxdb_readings_per_second(ByteView frames, size_t frame_size);

// To three significant digits, or a whole number if that has more.
boost::json::value rounded(double figure);

}  // namespace bbox::bench

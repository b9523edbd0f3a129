// A sensor's readings as named fields: the latest, and series over time.
#pragma once

#include "ledger/ledger.h"
#include "net/http/http.h"

namespace bbox::peer {

class SeriesThreads;

// The served reading with the highest index, with its fields. Null if there is none among the
// newest `most_examined` versions of each chain.
Result<boost::json::value> latest_of(const ledger::Ledger& ledger, const ledger::Sensor& sensor,
                                     size_t most_examined);

Result<net::Response> get_latest(const ledger::Ledger& ledger, const net::Request& request);
// These two answer later.
Result<net::Response> get_series(const ledger::Ledger& ledger,
                                 const std::shared_ptr<SeriesThreads>& threads,
                                 const net::Request& request);
Result<net::Response> get_statuses(const ledger::Ledger& ledger,
                                   const std::shared_ptr<SeriesThreads>& threads,
                                   const net::Request& request);

}  // namespace bbox::peer

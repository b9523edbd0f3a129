// Decrypts and decodes the readings that a peer has sent. Readings are objects of the API that name
// their group.
#pragma once

#include "cli/client/payload_keys.h"
#include "cli/queries/ledger_queries.h"
#include "core/fields/decoder.h"

namespace bbox::cli {

// The answer is valid until the decoder's next call.
const fields::Decoded& decode_reading(fields::Decoder& decoder, const json::value& reading);

class PayloadReader {
 public:
  explicit PayloadReader(LedgerQueries& queries) : queries_(queries) {}

  // Does nothing unless it is encrypted and its key is at hand.
  Result<void> decrypt(json::value& reading);
  // By the sensor's description of the last few seconds. Valid until the next call.
  Result<const fields::Decoded*> decode(const json::value& reading);

 private:
  struct Known {
    PayloadKeys keys;
    Result<fields::Decoder> decoder;
    Instant asked;
  };

  Result<Known*> sensor_of(const json::value& reading, Duration longest_kept);

  LedgerQueries& queries_;
  std::map<std::string, Known> sensors_;  // by full name
};

}  // namespace bbox::cli

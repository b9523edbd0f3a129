// What a peer has left at its MQTT brokers, which outlasts its runs, its settings and its key.
#pragma once

#include "core/proto/store.pb.h"
#include "core/types.h"
#include "ledger/store/store.h"
#include "net/sensors/mqtt.h"

namespace bbox::peer {

class BrokerSessions {
 public:
  explicit BrokerSessions(ledger::Store& store) : store_(store) {}

  // Gives each link that has no client id the default one, and records its topics durably.
  Result<void> open(const PublicKey& self, std::vector<net::MqttSubscription>& links);

  net::MqttSubscription::Past past_of(const net::MqttSubscription& link);
  // The broker has the link's topics, and no others.
  Result<void> established(const net::MqttSubscription& link);

 private:
  pb::BrokerSessions::Session& session_of(const net::MqttSubscription& link);
  Result<void> save();

  ledger::Store& store_;
  pb::BrokerSessions record_;
};

}  // namespace bbox::peer

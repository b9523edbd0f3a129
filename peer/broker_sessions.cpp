#include "peer/broker_sessions.h"

#include "ledger/store/keys.h"

namespace bbox::peer {

Result<void> BrokerSessions::open(const PublicKey& self,
                                  std::vector<net::MqttSubscription>& links) {
  if (links.empty()) return {};
  record_ = BBOX_TRY(store_.get_message<pb::BrokerSessions>(ledger::keys::broker_sessions()))
                .value_or(pb::BrokerSessions());
  // Software of version 1 made the id like this at each start, so its session is taken over. Every
  // broker must take an id of up to 23 letters and digits.
  if (record_.default_client_id().empty())
    record_.set_default_client_id("bbox" + self.hex().substr(0, 16));
  for (net::MqttSubscription& link : links) {
    if (link.client_id.empty()) link.client_id = record_.default_client_id();
    pb::BrokerSessions::Session& session = session_of(link);
    for (const std::string& topic : link.topics) {
      if (std::ranges::count(session.topics(), topic) == 0) session.add_topics(topic);
    }
  }
  return save();
}

net::MqttSubscription::Past BrokerSessions::past_of(const net::MqttSubscription& link) {
  const pb::BrokerSessions::Session& session = session_of(link);
  return {session.established(), {session.topics().begin(), session.topics().end()}};
}

Result<void> BrokerSessions::established(const net::MqttSubscription& link) {
  pb::BrokerSessions::Session& session = session_of(link);
  session.set_established(true);
  session.mutable_topics()->Assign(link.topics.begin(), link.topics.end());
  return save();
}

pb::BrokerSessions::Session& BrokerSessions::session_of(const net::MqttSubscription& link) {
  for (pb::BrokerSessions::Session& session : *record_.mutable_sessions()) {
    if (session.broker() == link.broker.text() && session.client_id() == link.client_id)
      return session;
  }
  pb::BrokerSessions::Session& added = *record_.add_sessions();
  added.set_broker(link.broker.text());
  added.set_client_id(link.client_id);
  return added;
}

Result<void> BrokerSessions::save() {
  ledger::Batch batch;
  batch.put(ledger::keys::broker_sessions(), record_.SerializeAsString());
  BBOX_TRY(store_.write(std::move(batch)));
  return store_.sync();
}

}  // namespace bbox::peer

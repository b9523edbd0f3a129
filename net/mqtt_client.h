// What a subscriber and a publisher both do with libmosquitto. Includes its header.
#pragma once

#include <mosquitto.h>

#include "core/owned.h"
#include "net/tls_files.h"

namespace bbox::net {

using MqttClient = Owned<mosquitto, mosquitto_destroy>;

// `self` is what its callbacks are given. With no id, the broker assigns one.
Result<MqttClient> make_mqtt_client(const char* id, bool clean_session, void* self);

// Reads the files, and so is called for each connection. An empty name stands for none.
Result<void> set_mqtt_credentials(mosquitto& client, const std::string& username,
                                  const Path& password_file,
                                  const std::optional<ClientTlsFiles>& tls);

// Of the call that has just returned this code.
Result<void> check_mqtt(int code);

}  // namespace bbox::net

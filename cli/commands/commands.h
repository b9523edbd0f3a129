// Each of these declares one group of commands, and has a file of its own.
#pragma once

#include "cli/command_line.h"

namespace bbox::cli {

void declare_node(const Command& bbox);
void declare_cluster(const Command& bbox);
void declare_key(const Command& bbox);
void declare_join(const Command& bbox);
void declare_admin(const Command& bbox);
void declare_admin_config(const Command& admin);
void declare_group(const Command& bbox);
void declare_sensor(const Command& bbox);
void declare_sensor_queries(const Command& sensor);
void declare_sensor_describe(const Command& sensor);
void declare_sensor_send(const Command& sensor);
void declare_sensor_sim(const Command& bbox);
void declare_readings(const Command& bbox);
void declare_alarms(const Command& bbox);
void declare_forward(const Command& bbox);
void declare_ledger(const Command& bbox);
void declare_receipt(const Command& bbox);
void declare_demo(const Command& bbox);

}  // namespace bbox::cli

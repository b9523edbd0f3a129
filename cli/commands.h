// Each of these declares one group of commands, and has a file of its own.
#pragma once

#include "cli/command_line.h"

namespace bbox::cli {

void declare_node(const Command& bbox);
void declare_cluster(const Command& bbox);
void declare_sensor(const Command& bbox);
void declare_sensor_sim(const Command& bbox);
void declare_readings(const Command& bbox);
void declare_ledger(const Command& bbox);

}  // namespace bbox::cli

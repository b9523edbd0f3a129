// What provision and renew say as they make a chain.
#pragma once

#include "sensor-sim/sensor_folder.h"

namespace bbox::cli {

// SensorFolder::create, with its progress shown.
Result<sim::SensorFolder> make_chain(const Path& folder, const pb::Enrolment& wanted,
                                     const SecretKey& group_key);

// Prints what each file is for.
void explain_files(const sim::SensorFolder& folder);

}  // namespace bbox::cli

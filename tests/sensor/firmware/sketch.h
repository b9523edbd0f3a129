#pragma once

#include "tests/support/live_cluster.h"

namespace bbox::test {

// Builds a sketch with the Arduino tools and today's sensor library, in an empty folder. Gives the
// program.
inline Path build_sketch(const Path& sketch, const TempFolder& folder) {
  for (const char* name : {"libraries", "out"}) must(create_folder(folder / name));
  std::filesystem::create_directory_symlink(Path(BBOX_SOURCE_DIR) / "sensor",
                                            folder / "libraries/BboxSensor");
  // Debian 12's Arduino core uses DECIMAL_DIG, which its avr-gcc does not define for C++.
  tool_output({"arduino-builder", "-compile", "-fqbn", "arduino:avr:uno", "-hardware",
               "/usr/share/arduino/hardware", "-hardware", "/usr/share/arduino-builder", "-tools",
               "/usr/bin", "-libraries", folder / "libraries", "-build-path", folder / "out",
               "-prefs", "compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__", sketch});
  return folder / "out" / (sketch.filename().string() + ".elf");
}

}  // namespace bbox::test

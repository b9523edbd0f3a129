#include <exception>

#include "cli/commands/commands.h"
#include "cli/output.h"
#include "core/allocator.h"

int main(int argc, char** argv) {
  namespace cli = bbox::cli;
  try {
    if (argc > 1 && std::string_view(argv[1]) == "node") bbox::restart_with_tuned_allocator(argv);
    return cli::run_command_line(argc, argv, [](const cli::Command& bbox) {
      cli::declare_demo(bbox);
      cli::declare_node(bbox);
      cli::declare_cluster(bbox);
      cli::declare_key(bbox);
      cli::declare_join(bbox);
      cli::declare_admin(bbox);
      cli::declare_group(bbox);
      cli::declare_sensor(bbox);
      cli::declare_sensor_sim(bbox);
      cli::declare_readings(bbox);
      cli::declare_alarms(bbox);
      cli::declare_forward(bbox);
      cli::declare_ledger(bbox);
      cli::declare_receipt(bbox);
    });
  } catch (const std::exception& error) {
    // Libraries throw when the machine runs out of memory, threads or descriptors.
    cli::note("error: {}", error.what());
    return 1;
  }
}

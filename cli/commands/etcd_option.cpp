#include "cli/commands/etcd_option.h"

namespace bbox::cli {

Option declare_etcd(const Command& command, std::vector<net::EtcdEndpoint>& endpoints,
                    const std::string& help) {
  const auto add = [&endpoints](const std::string& url) -> Result<void> {
    endpoints.push_back(BBOX_TRY(net::EtcdEndpoint::parse(url)));
    return {};
  };
  return command.custom("--etcd", "URL", add, help + "; may be repeated", true);
}

}  // namespace bbox::cli

#include "cli/forward/forward_state.h"

#include <boost/json/parse.hpp>
#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include "core/text/encoding.h"
#include "core/text/json_text.h"

namespace bbox::cli {
namespace {

constexpr uint64_t kForwardStateVersion = 1;

}  // namespace

Result<ForwardState> ForwardState::open(const Path& file, std::string_view sends) {
  ForwardState state;
  state.file_ = file;
  state.sends_ = sends;
  // The file itself is replaced at each save, and its lock would go with it.
  const Path lock = file.string() + ".lock";
  state.lock_ = Descriptor(::open(lock.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0644));
  if (!state.lock_) return cannot("create", lock);
  if (::flock(state.lock_.get(), LOCK_EX | LOCK_NB) != 0)
    return fail("another forwarder is using {}; give each a state file of its own", file.string());
  if (!path_exists(file)) return state;
  const std::string text = BBOX_TRY(read_text_file(file, 64 << 10));
  if (text.empty()) return state;

  json::error_code ignored;
  const json::value stored = json::parse(text, ignored);
  if (number_at(stored, "version") == 0 || text_at(stored, "after").empty())
    return fail("{} is not a forwarder's state; remove it to send everything again", file.string());
  BBOX_TRY(
      check_version("the forwarder's state", number_at(stored, "version"), kForwardStateVersion)
          .within(file.string()));
  if (text_at(stored, "sends") != sends)
    return fail("{} is the state of a forwarder of {}; give this one its own", file.string(),
                text_at(stored, "sends"));
  state.network_ = text_at(stored, "network");
  state.after_ = text_at(stored, "after");
  state.has_delivered_ = flag_at(stored, "has_delivered");
  return state;
}

Result<void> ForwardState::check_network(const std::string& network) {
  if (network_.empty()) network_ = network;
  if (network_ == network) return {};
  return fail("{} is the state of a forwarder for another network", file_.string());
}

Result<void> ForwardState::save(const std::string& after) {
  after_ = after;
  return replace_file(file_, json_text({{"version", kForwardStateVersion},
                                        {"network", network_},
                                        {"sends", sends_},
                                        {"after", after_},
                                        {"has_delivered", has_delivered_}}) +
                                 "\n");
}

Result<void> ForwardState::set_aside(const ForwardedMessage& message,
                                     const std::string& reason) const {
  const Path path = set_aside_file();
  const Descriptor file(::open(path.c_str(), O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0600));
  if (!file) return cannot("write", path);
  if (std::cmp_greater(::lseek(file.get(), 0, SEEK_END), kMostSetAsideBytes))
    return fail(
        "{} holds {} MiB of messages that the receiver refused; look into them, and move it "
        "away",
        path.string(), kMostSetAsideBytes >> 20);
  const std::string line = json_text({{"id", message.id},
                                      {"time", to_rfc3339(Now::read().wall)},
                                      {"reason", reason},
                                      {"message", message.text}});
  if (!write_all(file, line + "\n") || ::fdatasync(file.get()) != 0) return cannot("write", path);
  return {};
}

}  // namespace bbox::cli

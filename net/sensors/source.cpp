#include "net/sensors/source.h"

#include <csignal>

#include <poll.h>
#include <sys/eventfd.h>

#include "core/log.h"

namespace bbox::net {
namespace {

// A sensor cannot resend, so a link is never left untried for long.
constexpr Duration kFirstRetry = 50ms;
constexpr Duration kLongestRetry = 1s;

// Makes a blocking system call of that thread fail. SIGURG is otherwise ignored.
void interrupt(std::thread& thread) {
  struct sigaction action{};
  action.sa_handler = [](int /*signal*/) {};
  ::sigaction(SIGURG, &action, nullptr);
  ::pthread_kill(thread.native_handle(), SIGURG);
}

}  // namespace

Source::Source(std::string name, Session session, std::function<void()> wake)
    : name_(std::move(name)),
      session_(std::move(session)),
      wake_(std::move(wake)),
      stop_(::eventfd(0, EFD_CLOEXEC)) {
  BBOX_CHECK(stop_);
  thread_ = std::thread([this] { run(); });
}

void Source::stop() {
  if (!thread_.joinable()) return;
  std::unique_lock lock(mutex_);
  stopping_ = true;
  changed_.notify_all();
  ::eventfd_write(stop_.get(), 1);
  while (!changed_.wait_for(lock, 100ms, [&] { return stopped_; })) interrupt(thread_);
  lock.unlock();
  thread_.join();
}

void Source::run() {
  Duration retry = kFirstRetry;
  while (true) {
    const Instant start = Now::read().instant;
    const Result<void> outcome = session_(Sink(*this));
    const std::string problem = outcome ? "it was closed" : outcome.error().message;
    const bool lasted = Now::read().instant - start > kLongestRetry;
    retry = lasted ? kFirstRetry : std::min(2 * retry, kLongestRetry);

    std::unique_lock lock(mutex_);
    status_.connected = false;
    if (!stopping_ && std::exchange(status_.problem, problem) != problem)
      log::warn("cannot hear {}: {}; trying again", name_, problem);
    stopped_ = changed_.wait_for(lock, retry, [&] { return stopping_; });
    if (stopped_) break;
  }
  changed_.notify_all();
}

std::vector<Datagram> Source::take() {
  const std::lock_guard lock(mutex_);
  if (std::exchange(queued_bytes_, 0) >= kMaxQueuedBytes) changed_.notify_all();
  taken_ = delivered_;
  return std::exchange(queue_, {});
}

bool Source::has_acknowledged() const {
  const std::lock_guard lock(mutex_);
  return taken_ != delivered_;
}

void Source::confirm() {
  const std::lock_guard lock(mutex_);
  if (std::exchange(durable_, taken_) != taken_) changed_.notify_all();
}

Source::Status Source::status() const {
  const std::lock_guard lock(mutex_);
  return status_;
}

void Source::Sink::connected() const {
  log::info("hearing {}", name());
  const std::lock_guard lock(source_.mutex_);
  source_.status_.connected = true;
  source_.status_.problem.clear();
  ++source_.status_.connections;
}

void Source::Sink::deliver(Bytes frames, bool acknowledged) const {
  const Now now = Now::read();
  std::unique_lock lock(source_.mutex_);
  source_.changed_.wait(
      lock, [&] { return source_.stopping_ || source_.queued_bytes_ < kMaxQueuedBytes; });
  const bool news = source_.queue_.empty();
  ++source_.status_.messages;
  source_.queued_bytes_ += sizeof(Datagram) + frames.size();
  source_.queue_.push_back({std::move(frames), now.wall, now.instant, acknowledged});
  if (acknowledged) ++source_.delivered_;
  lock.unlock();
  if (news) source_.wake_();
}

Result<void> Source::Sink::await_durable() const {
  std::unique_lock lock(source_.mutex_);
  const auto durable = [&] { return source_.durable_ == source_.delivered_; };
  source_.changed_.wait(lock, [&] { return source_.stopping_ || durable(); });
  return durable() ? Result<void>() : fail("the node is stopping");
}

void Source::Sink::report(const std::function<void(Status&)>& change) const {
  const std::lock_guard lock(source_.mutex_);
  change(source_.status_);
}

void Source::Sink::discard(size_t bytes) const {
  const std::lock_guard lock(source_.mutex_);
  source_.status_.discarded_bytes += bytes;
}

Result<int> Source::Sink::wait(int descriptor, int events, Duration timeout) const {
  std::array watched{pollfd{descriptor, static_cast<int16_t>(events), 0},
                     pollfd{source_.stop_.get(), POLLIN, 0}};
  ::poll(watched.data(), watched.size(), static_cast<int>(timeout / 1ms));
  if (watched[1].revents != 0) return fail("the node is stopping");
  return watched[0].revents;
}

}  // namespace bbox::net

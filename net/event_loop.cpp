#include "net/event_loop.h"

#include <csignal>
#include <optional>

#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/signal_set.hpp>

namespace bbox::net {

namespace asio = boost::asio;

struct EventLoop::Asio {
  asio::io_context context{1};
  asio::executor_work_guard<asio::io_context::executor_type> busy = asio::make_work_guard(context);
  std::optional<asio::signal_set> signals;
  std::optional<asio::signal_set> reloads;
};

EventLoop::EventLoop() : asio_(std::make_unique<Asio>()) {}
EventLoop::~EventLoop() = default;

void EventLoop::run_until(Instant deadline) {
  constexpr Duration kBudget = 5ms;
  asio_->context.run_one_until(deadline);
  const Instant end = std::chrono::steady_clock::now() + kBudget;
  while (asio_->context.poll_one() != 0 && std::chrono::steady_clock::now() < end) {
  }
}

void EventLoop::wake() {
  asio::post(asio_->context, [] {});
}

void EventLoop::on_stop_signal(std::function<void()> handler) {
  asio_->signals.emplace(asio_->context, SIGINT, SIGTERM)
      .async_wait([handler = std::move(handler)](boost::system::error_code error, int /*signal*/) {
        if (!error) handler();
      });
}

void EventLoop::on_reload_signal(std::function<void()> handler) {
  std::optional<asio::signal_set>& reloads = asio_->reloads;
  if (!reloads) reloads.emplace(asio_->context, SIGHUP);
  reloads->async_wait(
      [this, handler = std::move(handler)](boost::system::error_code error, int /*signal*/) {
        if (error) return;
        handler();
        on_reload_signal(handler);
      });
}

asio::io_context& EventLoop::context() { return asio_->context; }

}  // namespace bbox::net

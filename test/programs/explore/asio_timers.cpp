// asio's timers rest on a timerfd. A deadline that is far enough away is never missed; a near one is.
// case: clean full explore runs=100
// case: crash full explore env:BROKEN=1
// expect: its timer expires
#include "../support/scenario.h"

#include <boost/asio/bind_executor.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/strand.hpp>
#include <thread>

namespace asio = boost::asio;
using namespace std::chrono_literals;

SCENARIO(reply_comes_before_the_deadline) {
  asio::io_context context;
  const auto strand = asio::make_strand(context);
  asio::steady_timer deadline(strand, broken ? 50ms : 30s);
  asio::steady_timer heartbeat(strand, 10s);
  const auto start = std::chrono::steady_clock::now();
  bool has_reply = false;
  deadline.async_wait([&](boost::system::error_code) { CHECK(has_reply); });
  heartbeat.async_wait([&](boost::system::error_code) {
    CHECK(std::chrono::steady_clock::now() - start > 9s);
  });
  std::thread client([&] {
    asio::post(strand, [&] {
      has_reply = true;
      deadline.cancel();
    });
  });
  std::thread runner([&] { context.run(); });
  context.run();
  runner.join();
  client.join();
}

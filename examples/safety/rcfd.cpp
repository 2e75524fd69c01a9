// Eio's Rcfd: a descriptor that may be closed while other threads use it. Closing only turns new
// users away, and the last user to leave makes the system call.
// case: clean explore full leaks=strict
// case: fd-misuse explore -DMISTAKE=closes_at_once
// case: fd-misuse|leak explore full leaks=strict -DMISTAKE=acquire_release
#include <fcntl.h>
#include <unistd.h>

#include <cassert>
#include <thread>

#include "../support/mistakes.hpp"

class SharedDescriptor {
 public:
  explicit SharedDescriptor(int descriptor) : descriptor_(descriptor) {}

  // Returns false if it is too late.
  bool use(auto action) {
    users_.fetch_add(1, kWrite);
    const bool is_open = state_.load(kRead) == State::open;
    if (is_open) action(descriptor_);
    if (users_.fetch_sub(1, kWrite) == 1 && state_.load(kRead) == State::closing) close_if_unused();
    return is_open;
  }

  void close() {
    State open = State::open;
    if (state_.compare_exchange_strong(open, State::closing, kWrite, relaxed)) close_if_unused();
  }

 private:
  enum class State { open, closing, closed };

  // A user and a closer each write one word and read the other, and one must see the other's write.
  static constexpr auto kWrite = unless("acquire_release", seq_cst, acq_rel);
  static constexpr auto kRead = unless("acquire_release", seq_cst, acquire);

  void close_if_unused() {
    if (users_.load(kRead) != 0 && !mistake("closes_at_once")) return;
    State closing = State::closing;
    if (state_.compare_exchange_strong(closing, State::closed, relaxed)) ::close(descriptor_);
  }

  const int descriptor_;
  std::atomic<int> users_ = 0;
  std::atomic<State> state_ = State::open;
};

int main() {
  SharedDescriptor log(open("/dev/null", O_WRONLY));
  const auto write_and_close = [&] {
    log.use([](int descriptor) { assert(write(descriptor, "x", 1) == 1); });
    log.close();
  };
  std::thread first(write_and_close), second(write_and_close);
  log.close();
  first.join();
  second.join();
}

// Time stands still at the releases of a program's only thread. It must move on once there is a
// second one, be that the program's own or one that the C library starts for a timer.
// case: data-race here
// case: data-race here -DBY_TIMER
// case: clean -DORDERED
// case: clean -DORDERED -DBY_TIMER
#include <csignal>
#include <ctime>
#include <mutex>

#include "turns.h"

std::mutex mutex;
volatile long value;

void read_value(sigval) {
  wait_for_turn(1);
  {
    const std::lock_guard guard(mutex);
    keep(value);  // HERE
  }
  end_turn();
}

int main() {
  for (int i = 0; i < 3; ++i) {
    const std::lock_guard guard(mutex);
    keep(value);
  }
#ifdef BY_TIMER
  sigevent event{};
  event.sigev_notify = SIGEV_THREAD;
  event.sigev_notify_function = read_value;
  timer_t timer;
  const itimerspec soon{{}, {0, 1000}};
  if (timer_create(CLOCK_MONOTONIC, &event, &timer) || timer_settime(timer, 0, &soon, nullptr)) return 2;
#else
  std::jthread reader(read_value, sigval{});
#endif
  value = 1;  // HERE
  end_turn();
  wait_for_turn(2);
}

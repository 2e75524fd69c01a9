#include "process/timers.hpp"

#include <cstdlib>
#include <unordered_map>

#include "process/signals.hpp"
#include "sync/sync.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {
namespace {

// A heap block of libc's, so that the value stays reachable.
struct Callback {
  void (*function)(sigval);
  sigval value;
  Channel armed;
};

struct Timer {
  int signal = 0;
  u64 ticket = 0;
};

// A callback's thread may start after its timer is gone, so it carries a ticket and no pointer.
struct Timers {
  Lock lock;
  std::unordered_map<timer_t, Timer> by_handle;
  std::unordered_map<u64, Callback*> callbacks;
  u64 last_ticket = 0;

  void drop(u64 ticket) {
    const auto entry = callbacks.extract(ticket);
    if (entry.empty()) return;
    entry.mapped()->~Callback();
    std::free(entry.mapped());
  }
};

Timers& all_timers() {
  static Timers instance;
  return instance;
}

template <class Action>
void with_timers(Action action) {
  observe([&](Thread& thread) {
    Timers& timers = all_timers();
    const std::lock_guard guard(timers.lock);
    action(thread, timers);
  });
}

// POSIX leaves open whether what is pending for a deleted timer is still delivered.
void run_callback(sigval ticket) {
  void (*function)(sigval) = nullptr;
  sigval value{};
  with_timers([&](Thread& thread, Timers& timers) {
    const auto entry = timers.callbacks.find(address_of(ticket.sival_ptr));
    if (entry == timers.callbacks.end()) return;
    entry->second->armed.receive(thread);
    function = entry->second->function;
    value = entry->second->value;
  });
  if (function != nullptr) function(value);
}

int signal_of(const sigevent* event) {
  if (event == nullptr) return SIGALRM;
  const bool signals = event->sigev_notify != SIGEV_THREAD && event->sigev_notify != SIGEV_NONE;
  return signals ? event->sigev_signo : 0;
}

}  // namespace

TimerCreation::TimerCreation(const sigevent* wanted) : wanted_(wanted) {
  if (wanted == nullptr || wanted->sigev_notify != SIGEV_THREAD) return;
  with_timers([&](Thread& thread, Timers& timers) {
    Company::note_arrival();
    ticket_ = ++timers.last_ticket;
    auto* callback = new (std::malloc(sizeof(Callback)))
        Callback{wanted->sigev_notify_function, wanted->sigev_value, {}};
    callback->armed.send(thread);
    timers.callbacks[ticket_] = callback;
    replacement_ = *wanted;
    replacement_.sigev_notify_function = run_callback;
    replacement_.sigev_value.sival_ptr = pointer_to(ticket_);
  });
}

void TimerCreation::succeeded(timer_t timer) const {
  with_timers(
      [&](Thread&, Timers& timers) { timers.by_handle[timer] = {signal_of(wanted_), ticket_}; });
}

void TimerCreation::failed() const {
  with_timers([&](Thread&, Timers& timers) { timers.drop(ticket_); });
}

void timer_arming(timer_t timer) {
  int signal = 0;
  with_timers([&](Thread& thread, Timers& timers) {
    const auto entry = timers.by_handle.find(timer);
    if (entry == timers.by_handle.end()) return;
    signal = entry->second.signal;
    if (entry->second.ticket != 0) timers.callbacks.at(entry->second.ticket)->armed.send(thread);
  });
  signal_sending(signal);
}

void timer_deleting(timer_t timer) {
  with_timers([&](Thread&, Timers& timers) {
    const auto entry = timers.by_handle.extract(timer);
    if (!entry.empty()) timers.drop(entry.mapped().ticket);
  });
}

}  // namespace viewsan::rt

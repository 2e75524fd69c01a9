#include "resources/suspension.hpp"

#include <linux/futex.h>
#include <unistd.h>

#include <csignal>
#include <unordered_map>

#include "base/blocked_call.hpp"
#include "base/lock.hpp"
#include "libc/borrowed_signals.hpp"

namespace viewsan::rt {

// A thread may answer at any time, so seats are never freed.
struct Suspension::Seat {
  std::atomic<const ucontext_t*> context = nullptr;
  std::atomic<int> wanted = 0;
  std::optional<BlockedCall> call;
};

namespace {

constexpr u64 kPatienceMs = 2000;
constexpr long kLingerNs = 500'000'000;

constinit std::atomic<bool> lingering = false;

// It makes no call with a timeout that the kernel would keep in place of the interrupted one's.
void on_summons(void* own_seat, ucontext_t& context) {
  auto& seat = *static_cast<Suspension::Seat*>(own_seat);
  seat.context = &context;
  while (seat.wanted != 0) kernel(SYS_futex, &seat.wanted, FUTEX_WAIT_PRIVATE, 1, nullptr);
  if (timespec time{0, kLingerNs}; lingering) kernel(SYS_ppoll, nullptr, 0, &time, nullptr);
  const std::optional<BlockedCall> call = seat.call;
  seat.context = nullptr;
  if (call) call->resume(context);
}

Suspension::Seat* summon(const Thread& thread, u64 deadline_ms) {
  static std::unordered_map<const Thread*, Suspension::Seat> seats;
  if (thread.kernel_id == 0) return nullptr;
  Suspension::Seat& seat = seats[&thread];
  for (Backoff backoff; seat.context != nullptr;) backoff.wait();
  seat.wanted = 1;
  seat.call = BlockedCall::of(thread.kernel_id, deadline_ms);
  return send_borrowed_signal(LibcSignal::credentials, thread.kernel_id, &seat) ? &seat : nullptr;
}

}  // namespace

Suspension::Suspension(const std::vector<Thread*>& threads) {
  if (!threads.empty()) borrow_signal(LibcSignal::credentials, on_summons);
  const u64 settled = lingering ? 0 : monotonic_ms() + kPatienceMs;
  for (const Thread* thread : threads) seats_.push_back(summon(*thread, settled));
  const u64 deadline = monotonic_ms() + kPatienceMs;
  for (const Seat* seat : seats_) {
    for (Backoff backoff;
         seat != nullptr && seat->context == nullptr && monotonic_ms() < deadline;) {
      backoff.wait();
    }
  }
}

Suspension::~Suspension() {
  for (Seat* seat : seats_) {
    if (seat == nullptr) continue;
    seat->wanted = 0;
    kernel(SYS_futex, &seat->wanted, FUTEX_WAKE_PRIVATE, 1);
  }
}

const ucontext_t* Suspension::context_of(Size index) const {
  return seats_[index] == nullptr ? nullptr : seats_[index]->context.load();
}

void Suspension::linger_from_now_on() { lingering = true; }

}  // namespace viewsan::rt

#include "resources/suspension.hpp"

#include <linux/futex.h>
#include <unistd.h>

#include <csignal>
#include <unordered_map>

#include "base/lock.hpp"

// The kernel wants the address of code that returns from a handler. Unwinders know these bytes.
asm(".pushsection .text\n"
    "nop\n"
    "viewsan_return_from_signal: movq $15, %rax\n"
    "syscall\n"
    ".popsection");
extern "C" void viewsan_return_from_signal();

namespace viewsan::rt {

// A thread may answer at any time, so seats are never freed.
struct Suspension::Seat {
  std::atomic<const ucontext_t*> context = nullptr;
  std::atomic<int> wanted = 0;
};

namespace {

// glibc's own signal for changing credentials. It lets no program block it or wait for it.
constexpr int kSignal = 33;
constexpr u64 kPatienceMs = 2000;
constexpr long kLingerUs = 500'000;

struct KernelAction {
  void (*handler)(int, siginfo_t*, void*);
  unsigned long flags;
  void (*restorer)();
  u64 mask;
};

constinit KernelAction libc_action{};
constinit std::atomic<bool> lingering = false;

void on_signal(int number, siginfo_t* info, void* context) {
  if (info->si_code != SI_QUEUE) {
    if (address_of(libc_action.handler) > 1) libc_action.handler(number, info, context);
    return;
  }
  auto& seat = *static_cast<Suspension::Seat*>(info->si_value.sival_ptr);
  seat.context = static_cast<const ucontext_t*>(context);
  while (seat.wanted != 0) kernel(SYS_futex, &seat.wanted, FUTEX_WAIT_PRIVATE, 1, nullptr);
  if (lingering) sleep_us(kLingerUs);
  seat.context = nullptr;
}

void install_handler() {
  constexpr unsigned long kHasRestorer = 0x04000000;
  const KernelAction ours{on_signal, SA_SIGINFO | SA_RESTART | SA_ONSTACK | kHasRestorer,
                          viewsan_return_from_signal, ~u64{0}};
  KernelAction found{};
  kernel(SYS_rt_sigaction, kSignal, nullptr, &found, sizeof(u64));
  if (found.handler == on_signal) return;
  libc_action = found;
  kernel(SYS_rt_sigaction, kSignal, &ours, nullptr, sizeof(u64));
}

Suspension::Seat* summon(const Thread& thread) {
  static std::unordered_map<const Thread*, Suspension::Seat> seats;
  if (thread.kernel_id == 0) return nullptr;
  Suspension::Seat& seat = seats[&thread];
  for (Backoff backoff; seat.context != nullptr;) backoff.wait();
  seat.wanted = 1;
  siginfo_t info{};
  info.si_code = SI_QUEUE;
  info.si_value.sival_ptr = &seat;
  const long sent = kernel(SYS_rt_tgsigqueueinfo, process_id(), thread.kernel_id, kSignal, &info);
  return sent == 0 ? &seat : nullptr;
}

}  // namespace

Suspension::Suspension(const std::vector<Thread*>& threads) {
  if (!threads.empty()) install_handler();
  for (const Thread* thread : threads) seats_.push_back(summon(*thread));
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

#include "base/libc_signal.hpp"

#include <array>

#include "base/lock.hpp"

// The kernel wants the address of code that returns from a handler. Unwinders know these bytes.
asm(".pushsection .text\n"
    "nop\n"
    "viewsan_return_from_signal: movq $15, %rax\n"
    "syscall\n"
    ".popsection");
extern "C" void viewsan_return_from_signal();

namespace viewsan::rt {
namespace {

struct KernelAction {
  void (*handler)(int, siginfo_t*, void*);
  unsigned long flags;
  void (*restorer)();
  u64 mask;
};

struct Loan {
  KernelAction libc_action;
  BorrowedHandler handler;
};

constinit Lock loans_lock;
constinit std::array<Loan, 2> loans{};

Loan& loan_of(int number) { return loans[number - static_cast<int>(LibcSignal::cancellation)]; }

void on_signal(int number, siginfo_t* info, void* context) {
  const Loan& loan = loan_of(number);
  if (info->si_code == SI_QUEUE) {
    loan.handler(info->si_value.sival_ptr, *static_cast<ucontext_t*>(context));
  } else if (address_of(loan.libc_action.handler) > 1) {
    loan.libc_action.handler(number, info, context);
  }
}

}  // namespace

void borrow_signal(LibcSignal signal, BorrowedHandler handler) {
  constexpr unsigned long kHasRestorer = 0x04000000;
  KernelAction ours{on_signal, SA_SIGINFO | SA_RESTART | kHasRestorer, viewsan_return_from_signal,
                    0};
  if (signal == LibcSignal::credentials) {
    ours.flags |= SA_ONSTACK;
    ours.mask = ~u64{0};
  }
  const std::lock_guard guard(loans_lock);
  KernelAction found{};
  kernel(SYS_rt_sigaction, signal, nullptr, &found, sizeof(u64));
  if (found.handler == on_signal) return;
  loan_of(static_cast<int>(signal)) = {found, handler};
  kernel(SYS_rt_sigaction, signal, &ours, nullptr, sizeof(u64));
}

bool send_borrowed_signal(LibcSignal signal, int kernel_id, void* value) {
  siginfo_t info{};
  info.si_code = SI_QUEUE;
  info.si_value.sival_ptr = value;
  return kernel(SYS_rt_tgsigqueueinfo, process_id(), kernel_id, signal, &info) == 0;
}

}  // namespace viewsan::rt

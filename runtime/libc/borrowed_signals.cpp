#include "libc/borrowed_signals.hpp"

#include <array>

#include "arch/signals.hpp"
#include "base/lock.hpp"

namespace viewsan::rt {
namespace {

struct Loan {
  arch::SignalHandler libc_handler;
  BorrowedHandler handler;
};

constinit Lock loans_lock;
constinit std::array<Loan, 2> loans{};

Loan& loan_of(int number) { return loans[number - static_cast<int>(LibcSignal::cancellation)]; }

void on_signal(int number, siginfo_t* info, void* context) {
  const Loan& loan = loan_of(number);
  if (info->si_code == SI_QUEUE) {
    loan.handler(info->si_value.sival_ptr, *static_cast<ucontext_t*>(context));
  } else if (address_of(loan.libc_handler) > 1) {
    loan.libc_handler(number, info, context);
  }
}

}  // namespace

void borrow_signal(LibcSignal signal, BorrowedHandler handler) {
  const int number = static_cast<int>(signal);
  const bool is_shielded = signal == LibcSignal::credentials;
  const std::lock_guard guard(loans_lock);
  const arch::SignalHandler found = arch::signal_handler(number);
  if (found == on_signal) return;
  loan_of(number) = {found, handler};
  arch::set_signal_handler(number, on_signal,
                           SA_SIGINFO | SA_RESTART | (is_shielded ? SA_ONSTACK : 0),
                           is_shielded ? ~u64{0} : 0);
}

bool send_borrowed_signal(LibcSignal signal, int kernel_id, void* value) {
  siginfo_t info{};
  info.si_code = SI_QUEUE;
  info.si_value.sival_ptr = value;
  return kernel(SYS_rt_tgsigqueueinfo, process_id(), kernel_id, signal, &info) == 0;
}

}  // namespace viewsan::rt

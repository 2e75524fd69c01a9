#include "process/stack_overflow.hpp"

#include <sys/mman.h>

#include "arch/signals.hpp"
#include "base/kernel.hpp"

namespace viewsan::rt {
namespace {

VIEWSAN_TLS Address lent_page = 0;

}  // namespace

// The page is a guard or a gap, so nothing is lost by mapping over it.
bool lend_stack_page(const siginfo_t& info, const ucontext_t& context) {
  const Range newest_frame{address_of(arch::red_zone(context).data()),
                           arch::stack_pointer(context) + kPageSize};
  if (info.si_signo != SIGSEGV || info.si_code <= 0 || lent_page != 0 ||
      !newest_frame.contains(address_of(info.si_addr))) {
    return false;
  }
  const Address page = round_down(address_of(info.si_addr), kPageSize);
  if (kernel(SYS_mmap, page, kPageSize, PROT_READ | PROT_WRITE,
             MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) < 0) {
    return false;
  }
  lent_page = page;
  return true;
}

bool take_back_stack_page(const siginfo_t& info) {
  if (info.si_signo != SIGSEGV || lent_page == 0) return false;
  kernel(SYS_mprotect, std::exchange(lent_page, 0), kPageSize, PROT_NONE);
  return true;
}

}  // namespace viewsan::rt

#include "explore/schedule/carriers.hpp"

#include <fmt/core.h>
#include <link.h>
#include <linux/futex.h>
#include <sys/mman.h>

#include <atomic>
#include <csignal>
#include <cstring>
#include <deque>
#include <span>

#include "base/kernel.hpp"
#include "base/log.hpp"
#include "base/modules.hpp"
#include "resources/roots.hpp"

namespace viewsan::rt::explore {
namespace {

constexpr Size kUsualStackSize = 8 * kMiB;
constexpr Size kGuardSize = 64 * kKiB;
// The carrier itself may still have to handle the signal with which glibc changes credentials.
constexpr Size kCarriersOwnRoom = 16 * kKiB;

// Programs hash thread handles, so those should not depend on the layout that the kernel chose.
constinit Address next_address = 0x6100'0000'0000;

struct Launch {
  Carrier& carrier;
  std::atomic<int> is_asleep = 0;
};

std::deque<Carrier>& carriers() {
  static std::deque<Carrier> all;
  return all;
}

void* sleep_for_ever(void* argument) {
  auto& launch = *static_cast<Launch*>(argument);
  Carrier& carrier = launch.carrier;
  carrier.kernel_id = kernel_thread_id();
  carrier.stack_top = address_of(__builtin_frame_address(0)) - kCarriersOwnRoom;
  launch.is_asleep = 1;
  kernel(SYS_futex, &launch.is_asleep, FUTEX_WAKE_PRIVATE, 1);
  arch::sleep_showing(carrier.shown);
}

Range map_stack(Size size) {
  const long start = kernel(SYS_mmap, next_address, kGuardSize + size, PROT_READ | PROT_WRITE,
                            MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_STACK, -1, 0);
  if (start < 0) fatal(fmt::format("cannot map a stack of {} MiB for a thread", size / kMiB));
  kernel(SYS_mprotect, start, kGuardSize, PROT_NONE);
  next_address += kGuardSize + size;
  return Range::of(pointer_to(start + kGuardSize), size);
}

Carrier& make_carrier(Size stack_size) {
  Carrier& carrier = carriers().emplace_back();
  carrier.memory = map_stack(round_up(std::max(stack_size, kUsualStackSize), kGuardSize));
  sigset_t all;
  sigfillset(&all);
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstack(&attributes, pointer_to(carrier.memory.begin), carrier.memory.size());
  pthread_attr_setsigmask_np(&attributes, &all);
  Launch launch{carrier};
  const int error = pthread_create(&carrier.native, &attributes, sleep_for_ever, &launch);
  pthread_attr_destroy(&attributes);
  if (error != 0) fatal(fmt::format("cannot start a thread: {}", strerrordesc_np(error)));
  while (launch.is_asleep == 0)
    kernel(SYS_futex, &launch.is_asleep, FUTEX_WAIT_PRIVATE, 0, nullptr);
  register_root(Range::of(pointer_to(carrier.native), carrier.memory.end - carrier.native));
  return carrier;
}

// The C library's own variables hold what it set up for the carrier, and the runtime sets its own.
int reset_module(dl_phdr_info* module, Size /*size*/, void* /*unused*/) {
  if (module->dlpi_tls_data == nullptr) return 0;
  const ModuleRole role = role_at(address_of(module->dlpi_phdr));
  if (role != ModuleRole::program && role != ModuleRole::cxx_library) return 0;
  for (const Elf64_Phdr& segment : std::span(module->dlpi_phdr, module->dlpi_phnum)) {
    if (segment.p_type != PT_TLS) continue;
    auto* variables = static_cast<u8*>(module->dlpi_tls_data);
    std::memcpy(variables, pointer_to(module->dlpi_addr + segment.p_vaddr), segment.p_filesz);
    std::memset(variables + segment.p_filesz, 0, segment.p_memsz - segment.p_filesz);
  }
  return 0;
}

}  // namespace

Carrier& borrow_carrier(Size stack_size) {
  const auto found = std::ranges::find_if(carriers(), [&](const Carrier& each) {
    return !each.is_lent && each.memory.size() >= stack_size;
  });
  Carrier& carrier = found != carriers().end() ? *found : make_carrier(stack_size);
  carrier.is_lent = true;
  return carrier;
}

void prepare_carriers(Size count) {
  while (carriers().size() < count) make_carrier(0);
}

void reset_thread_locals() { dl_iterate_phdr(reset_module, nullptr); }

}  // namespace viewsan::rt::explore

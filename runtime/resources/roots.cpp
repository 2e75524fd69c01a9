#include "resources/roots.hpp"

#include <unistd.h>

#include "arch/signals.hpp"
#include "base/lock.hpp"
#include "base/memory_map.hpp"
#include "libc/threads.hpp"
#include "report/scheduler_hook.hpp"
#include "resources/descriptor_table.hpp"

namespace viewsan::rt {
namespace {

constexpr Size kLargestStaticTls = 64 * kMiB;

constinit Lock roots_lock;
constinit std::vector<Range> registered;
constinit std::vector<Address> kept_key_values;
constinit Address main_frame = 0;
constinit std::vector<Range> gained_by_break;  // In the order of their addresses.

// The main stack grows as far as its limit allows, and the program may raise that. An exploration
// knows better where the frames of its threads end.
Range stack_of(const Thread& thread) {
  const Range stack = thread.machine_stack;
  if (stack.end != libc::main_stack_top() || scheduler_hook != nullptr) return stack;
  return {start_of_mapped(stack.end), stack.end};
}

std::vector<Range>* list_for(Roots& roots, const Module& module) {
  switch (module.role) {
    case ModuleRole::program:
      return &roots.program;
    case ModuleRole::cxx_library:
      return &roots.cxx_library;
    case ModuleRole::c_library:
    case ModuleRole::loader:
      return &roots.c_library;
    case ModuleRole::runtime:
      break;
  }
  return nullptr;
}

Range environment_array() {
  Size count = 0;
  while (environ != nullptr && environ[count] != nullptr) ++count;
  return Range::of(environ, count * sizeof *environ);
}

}  // namespace

void Roots::add_modules(const std::vector<Module>& modules) {
  for (const Module& module : modules) {
    if (auto* list = list_for(*this, module)) {
      list->insert(list->end(), module.data.begin(), module.data.end());
    }
  }
  c_library.push_back(environment_array());
}

// Static TLS lies at the same distance from every thread's pointer. Dynamic TLS is on the heap.
void Roots::add_thread(const Thread& thread, Address stack_pointer,
                       const std::vector<Module>& modules) {
  if (thread.thread_pointer == 0) return;
  const Range whole = stack_of(thread);
  Range stack = whole;
  for (const Module& module : modules) {
    const Size distance = thread_pointer() - module.tls.begin;
    if (module.tls.empty() || distance > kLargestStaticTls) continue;
    const Range tls = Range::of(pointer_to(thread.thread_pointer - distance), module.tls.size());
    if (auto* list = list_for(*this, module)) list->push_back(tls);
    if (stack.contains(tls.begin)) stack.end = tls.begin;
  }
  const Range descriptor = libc::thread_descriptor(thread.thread_pointer);
  const bool lies_in_stack = whole.contains(descriptor.begin);
  c_library.push_back(lies_in_stack ? descriptor & whole : descriptor);
  if (stack.contains(main_frame)) stack.end = main_frame;
  if (whole.contains(stack_pointer)) {
    stack.begin = stack_pointer;
  } else {
    values.push_back(stack_pointer);
  }
  if (!stack.empty()) frames.push_back(stack);
}

void Roots::add_registers(const ucontext_t& context) {
  const std::span general = arch::general_registers(context);
  values.insert(values.end(), general.begin(), general.end());
  add_signal_stack(context.uc_stack, arch::stack_pointer(context));
  const std::span red_zone = arch::red_zone(context);
  frames.push_back(Range::of(red_zone.data(), red_zone.size()));
  const std::span vectors = arch::vector_registers(context);
  if (!vectors.empty()) c_library.push_back(Range::of(vectors.data(), vectors.size()));
}

// Its start would also count as the end of the mapping below it.
void Roots::add_signal_stack(const stack_t& stack, Address stack_pointer) {
  const Range whole = Range::of(stack.ss_sp, stack.ss_size);
  values.push_back(whole.begin + (whole.size() / 2));
  if (whole.contains(stack_pointer)) frames.push_back({stack_pointer, whole.end});
}

// They may be stacks.
void Roots::add_registered() {
  const std::lock_guard guard(roots_lock);
  frames.insert(frames.end(), registered.begin(), registered.end());
  values.insert(values.end(), kept_key_values.begin(), kept_key_values.end());
  // The mapping that a region lies in is in use, even if nothing else points to it.
  for (const Range& region : registered) values.push_back(region.begin + (region.size() / 2));
}

void Roots::add_kernel_held(Address stack_pointer) {
  descriptor_table().append_epoll_keys(values);
  stack_t signal_stack{};
  kernel(SYS_sigaltstack, nullptr, &signal_stack);
  add_signal_stack(signal_stack, stack_pointer);
  const std::lock_guard guard(roots_lock);
  program.insert(program.end(), gained_by_break.begin(), gained_by_break.end());
}

void note_main_frame(Address frame) { main_frame = frame; }

void note_break_moved(Address from, Address to) {
  const std::lock_guard guard(roots_lock);
  const Address kept = std::min(from, to);
  std::erase_if(gained_by_break, [&](Range range) { return range.begin >= kept; });
  if (!gained_by_break.empty() && gained_by_break.back().end >= kept) {
    gained_by_break.back().end = to;
  } else if (from < to) {
    gained_by_break.push_back({from, to});
  }
}

// Those of the first 32 keys lie in its descriptor.
void keep_key_values(const Thread& thread) {
  if (!thread.machine_stack.contains(thread.thread_pointer)) return;
  const Range descriptor = libc::thread_descriptor(thread.thread_pointer) & thread.machine_stack;
  const std::lock_guard guard(roots_lock);
  kept_key_values.insert(
      kept_key_values.end(), pointer_to<const Address>(descriptor.begin),
      pointer_to<const Address>(descriptor.begin) + (descriptor.size() / sizeof(Address)));
}

void register_root(Range range) {
  const std::lock_guard guard(roots_lock);
  registered.push_back(range);
}

bool unregister_root(Range range) {
  const std::lock_guard guard(roots_lock);
  const auto found = std::ranges::find(registered, range);
  if (found == registered.end()) return false;
  registered.erase(found);
  return true;
}

}  // namespace viewsan::rt

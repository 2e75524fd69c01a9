#include "threads/stack_pool.hpp"

#include <sys/mman.h>

#include <deque>
#include <map>

#include "base/lock.hpp"
#include "base/modules.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {
namespace {

constexpr Size kEndedBeforeLending = 64;
constexpr Size kSmallestLent = 1 * kMiB;  // glibc keeps enough of the smaller ones.
constexpr Size kLargestLent = 64 * kMiB;
constexpr Size kMostSpares = 128;
constexpr Size kKeptBeneathLastFrame = 16 * kKiB;

struct GuardedStack {
  Range usable;
  Size guard = 0;
  bool is_detached = false;
  int ended_kernel_id = 0;

  Range mapped() const { return {usable.begin - guard, usable.end}; }
};

class Pool {
 public:
  // Empty if there is no room, which glibc will then find out for itself.
  Range lend(Size size, Size guard, bool is_detached) {
    collect_departed();
    std::optional<GuardedStack> stack = take_spare(size, guard);
    if (!stack) stack = map_stack(size, guard);
    if (!stack) return {};
    lent_[stack->usable.end] = {stack->usable, guard, is_detached};
    return stack->usable;
  }

  GuardedStack* around(Address address) {
    const auto found = lent_.upper_bound(address);
    return found != lent_.end() && found->second.usable.contains(address) ? &found->second
                                                                          : nullptr;
  }

  void take_back(Address address) {
    const GuardedStack* stack = around(address);
    if (stack == nullptr) return;
    spares_.push_back(*stack);
    lent_.erase(spares_.back().usable.end);
    if (spares_.size() <= kMostSpares) return;
    unmap(spares_.front());
    spares_.pop_front();
  }

  // Returns the stack, if it is a lent one.
  Range note_end(Address address) {
    collect_departed();
    GuardedStack* stack = around(address);
    if (stack == nullptr) return {};
    stack->ended_kernel_id = kernel_thread_id();
    if (stack->is_detached) departing_.push_back(address);
    return stack->usable;
  }

  void note_detached(Address address) {
    GuardedStack* stack = around(address);
    if (stack == nullptr || std::exchange(stack->is_detached, true)) return;
    if (stack->ended_kernel_id != 0) departing_.push_back(address);
  }

  void follow_permissions() {
    if (!needs_executable_stacks() || (protection_ & PROT_EXEC) != 0) return;
    protection_ |= PROT_EXEC;
    for (const auto& [end, stack] : lent_) unprotect(stack);
    for (const GuardedStack& stack : spares_) unprotect(stack);
  }

 private:
  std::optional<GuardedStack> take_spare(Size size, Size guard) {
    const auto found =
        std::find_if(spares_.rbegin(), spares_.rend(), [&](const GuardedStack& each) {
          return each.usable.size() == size && each.guard == guard;
        });
    if (found == spares_.rend()) return std::nullopt;
    const GuardedStack stack = *found;
    spares_.erase(std::prev(found.base()));
    return stack;
  }

  std::optional<GuardedStack> map_stack(Size size, Size guard) {
    follow_permissions();
    const long start = kernel(SYS_mmap, 0, guard + size, PROT_NONE,
                              MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0);
    if (start < 0) return std::nullopt;
    const GuardedStack stack{Range::of(pointer_to(start + guard), size), guard};
    if (unprotect(stack)) return stack;
    unmap(stack);
    return std::nullopt;
  }

  bool unprotect(const GuardedStack& stack) const {
    return kernel(SYS_mprotect, stack.usable.begin, stack.usable.size(), protection_) == 0;
  }

  static void unmap(const GuardedStack& stack) {
    kernel(SYS_munmap, stack.mapped().begin, stack.mapped().size());
  }

  // A detached thread uses its stack until the kernel no longer knows it.
  void collect_departed() {
    std::erase_if(departing_, [&](Address address) {
      const GuardedStack* stack = around(address);
      if (stack == nullptr || stack->ended_kernel_id == 0) return true;  // It was joined as well.
      if (kernel(SYS_tgkill, process_id(), stack->ended_kernel_id, 0) != -ESRCH) return false;
      take_back(address);
      return true;
    });
  }

  int protection_ = PROT_READ | PROT_WRITE;
  std::map<Address, GuardedStack> lent_;  // By their ends.
  std::deque<GuardedStack> spares_;
  std::vector<Address> departing_;
};

constinit std::atomic<Size> ended_threads = 0;
constinit Lock pool_lock;

Pool& pool() {
  static Pool instance;
  return instance;
}

Range lend_for(const pthread_attr_t& attributes) {
  void* base = nullptr;
  Size size = 0;
  pthread_attr_getstack(&attributes, &base, &size);
  // glibc keeps the top of a given stack, which is null if there is none.
  if (address_of(base) + size != 0) return {};
  Size guard = 0;
  int state = PTHREAD_CREATE_JOINABLE;
  pthread_attr_getstacksize(&attributes, &size);
  pthread_attr_getguardsize(&attributes, &guard);
  pthread_attr_getdetachstate(&attributes, &state);
  if (size < kSmallestLent || size % kPageSize != 0 || guard > size || size > kLargestLent)
    return {};
  const std::lock_guard lock(pool_lock);
  return pool().lend(size, round_up(guard, kPageSize), state == PTHREAD_CREATE_DETACHED);
}

}  // namespace

// A copy of the given attributes shares what they point to, so it is not destroyed.
StackLoan::StackLoan(const pthread_attr_t* given) : given_(given) {
  if (ended_threads.load(std::memory_order_relaxed) < kEndedBeforeLending) return;
  if (given_ != nullptr) {
    changed_ = *given_;
  } else if (pthread_getattr_default_np(&changed_) != 0) {
    return;
  }
  observe([&](Thread&) { stack_ = lend_for(changed_); });
  if (!stack_.empty()) {
    pthread_attr_setstack(&changed_, pointer_to(stack_.begin), stack_.size());
  } else if (given_ == nullptr) {
    pthread_attr_destroy(&changed_);
  }
}

void StackLoan::settle(bool has_started) {
  if (stack_.empty()) return;
  if (given_ == nullptr) pthread_attr_destroy(&changed_);
  if (has_started) return;
  const std::lock_guard lock(pool_lock);
  pool().take_back(stack_.begin);
}

// Like glibc, this gives back the pages of the frames that have ended.
void note_stack_vacated() {
  ++ended_threads;
  std::unique_lock lock(pool_lock);
  const Address frame = address_of(__builtin_frame_address(0));
  const Range stack = pool().note_end(frame);
  lock.unlock();
  const Address kept = round_down(frame, kPageSize) - kKeptBeneathLastFrame;
  if (stack.contains(kept)) kernel(SYS_madvise, stack.begin, kept - stack.begin, MADV_DONTNEED);
}

void note_stack_joined(pthread_t native) {
  const std::lock_guard lock(pool_lock);
  pool().take_back(native);
}

void note_stack_detached(pthread_t native) {
  const std::lock_guard lock(pool_lock);
  pool().note_detached(native);
}

std::optional<Size> lent_guard_size(pthread_t native) {
  const std::lock_guard lock(pool_lock);
  const GuardedStack* stack = pool().around(native);
  return stack == nullptr ? std::nullopt : std::optional(stack->guard);
}

void follow_stack_permissions() {
  const std::lock_guard lock(pool_lock);
  pool().follow_permissions();
}

}  // namespace viewsan::rt

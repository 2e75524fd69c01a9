#include "checks/cancellation.hpp"

#include <unordered_map>

#include "arch/signals.hpp"
#include "base/modules.hpp"
#include "checks/streaks.hpp"
#include "checks/waits.hpp"
#include "libc/borrowed_signals.hpp"
#include "threads/registry.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {
namespace {

constexpr u64 kPatienceMs = 10'000;
constexpr long kRetryUs = 50;

struct Target {
  std::atomic<int> kernel_id = 0;  // Zero while its cancellation is deferred.
  std::atomic<u32> answers = 0;
};

constinit Lock targets_lock;
VIEWSAN_TLS Target* own_target = nullptr;

// glibc reuses its handles, so the entries stay few. They are never freed.
std::unordered_map<pthread_t, Target>& targets() {
  static std::unordered_map<pthread_t, Target> instance;
  return instance;
}

void on_interruption(void* target, ucontext_t& context) {
  const bool is_in_section =
      current_thread != &outsider && current_thread != nullptr && current_thread->busy;
  if (is_in_section || role_at(arch::program_counter(context)) == ModuleRole::runtime) return;
  ++static_cast<Target*>(target)->answers;
  SuspendedStreaks streaks;
  test_asynchronous_cancellation();
  streaks.resume();
}

}  // namespace

bool set_asynchronous_cancellation(bool is_asynchronous) {
  const bool was_asynchronous = own_target != nullptr && own_target->kernel_id != 0;
  if (is_asynchronous && own_target == nullptr) {
    observe([](Thread&) {
      const std::lock_guard guard(targets_lock);
      own_target = &targets()[pthread_self()];
    });
  }
  if (own_target != nullptr) own_target->kernel_id = is_asynchronous ? kernel_thread_id() : 0;
  return was_asynchronous;
}

void test_asynchronous_cancellation() {
  if (own_target != nullptr && own_target->kernel_id != 0) pthread_testcancel();
}

void cancellation_requested(pthread_t native) {
  observe([&](Thread&) {
    const auto handle = find_handle(native);
    if (handle != nullptr && !handle->finished) note_cancelled(handle->id);
  });
  if (native == pthread_self()) return test_asynchronous_cancellation();
  Target* target = nullptr;
  observe([&](Thread&) {
    const std::lock_guard guard(targets_lock);
    const auto entry = targets().find(native);
    if (entry == targets().end()) return;
    target = &entry->second;
    borrow_signal(LibcSignal::cancellation, on_interruption);
  });
  if (target == nullptr) return;
  const u32 answers = target->answers;
  const u64 deadline = monotonic_ms() + kPatienceMs;
  while (target->answers == answers && target->kernel_id != 0 && monotonic_ms() < deadline &&
         send_borrowed_signal(LibcSignal::cancellation, target->kernel_id, target)) {
    sleep_us(kRetryUs);
  }
}

}  // namespace viewsan::rt

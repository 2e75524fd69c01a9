#include "process/deferred_signals.hpp"

#include <array>
#include <cstring>

#include "threads/section.hpp"

namespace viewsan::rt {
namespace {

// The part of a `siginfo_t` that the kernel queues. No real-time signal uses its last word, which
// marks the copy.
using Payload = std::array<u64, 6>;
constexpr u64 kCopyMark = 0x7669'6577'7361'6E21;

// The payload that is due next, for a signal whose copy is still queued.
struct Overtaken {
  std::atomic<int> signal = 0;
  int kernel_id = 0;  // A forked child inherits the entry, but not the queue.
  Payload payload{};
};

VIEWSAN_TLS std::array<Overtaken, 4> overtaken{};

Payload payload_of(const siginfo_t& info) {
  Payload payload;
  std::memcpy(payload.data(), &info, sizeof payload);
  return payload;
}

void put(const Payload& payload, siginfo_t& info) {
  std::memcpy(&info, payload.data(), sizeof payload);
}

Overtaken* entry_for(int signal) {
  for (Overtaken& entry : overtaken) {
    if (entry.signal != signal) continue;
    if (entry.kernel_id == kernel_thread_id()) return &entry;
    entry.signal = 0;
  }
  return nullptr;
}

// The handler of another signal may interrupt this.
Overtaken* keep_place(int signal, siginfo_t& info) {
  if (signal < SIGRTMIN || entry_for(signal) != nullptr) return nullptr;
  for (Overtaken& entry : overtaken) {
    if (int none = 0; !entry.signal.compare_exchange_strong(none, signal)) continue;
    entry.kernel_id = kernel_thread_id();
    Payload copy = entry.payload = payload_of(info);
    copy.back() = kCopyMark;
    put(copy, info);
    return &entry;
  }
  return nullptr;
}

}  // namespace

void defer_signal(int signal, siginfo_t& info, ucontext_t& context) {
  const u64 bit = bit_of_signal(signal);
  kernel(SYS_rt_sigprocmask, SIG_BLOCK, &bit, nullptr, sizeof bit);
  sigaddset(&context.uc_sigmask, signal);
  deferred_signals |= bit;
  Overtaken* entry = keep_place(signal, info);
  const long error = kernel(SYS_rt_tgsigqueueinfo, process_id(), kernel_thread_id(), signal, &info);
  if (error != 0 && entry != nullptr) entry->signal = 0;
}

void restore_signal_order(int signal, siginfo_t& info) {
  Overtaken* entry = entry_for(signal);
  if (entry == nullptr) return;
  const Payload arrived = payload_of(info);
  put(std::exchange(entry->payload, arrived), info);
  if (arrived.back() == kCopyMark) entry->signal = 0;
}

}  // namespace viewsan::rt

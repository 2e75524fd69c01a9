#include "libc/layouts.hpp"

#include <fmt/core.h>
#include <gnu/libc-version.h>

#include <cstring>

#include "libc/locks.hpp"

namespace viewsan::rt::libc {
namespace {

// Before it, `dlinfo` cannot tell a module's segments, and `dlsym` may find a function's old form.
constexpr const char* kOldestVersion = "2.36";

// The word has moved in 2.41, and in older releases that took the same fix.
bool find_condition_flags() {
  pthread_condattr_t attributes;
  pthread_condattr_init(&attributes);
  pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
  pthread_condattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
  pthread_cond_t condition;
  pthread_cond_init(&condition, &attributes);
  Size index = 0;
  while (index + 1 < sizeof condition / sizeof(u32) && word_of(&condition, index) == 0) ++index;
  condition_flags_index = index;
  const bool fits = clock_of(&condition) == CLOCK_MONOTONIC && !is_private(&condition) &&
                    !has_waiters(&condition) && !is_destroyed(&condition);
  pthread_cond_destroy(&condition);
  return fits && is_destroyed(&condition);
}

bool mutex_fits() {
  pthread_mutexattr_t attributes;
  pthread_mutexattr_init(&attributes);
  pthread_mutexattr_settype(&attributes, PTHREAD_MUTEX_RECURSIVE);
  pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
  pthread_mutex_t mutex;
  pthread_mutex_init(&mutex, &attributes);
  if (type_of(&mutex) != PTHREAD_MUTEX_RECURSIVE || is_private(&mutex) || is_locked(&mutex)) {
    return false;
  }
  const bool fits = pthread_mutex_trylock(&mutex) == 0 && is_locked(&mutex);
  pthread_mutex_unlock(&mutex);
  pthread_mutex_destroy(&mutex);
  return fits && is_invalid(&mutex);
}

bool read_write_lock_fits() {
  pthread_rwlock_t lock = PTHREAD_RWLOCK_INITIALIZER;
  const bool fits = pthread_rwlock_trywrlock(&lock) == 0 && has_writer(&lock) && is_locked(&lock);
  pthread_rwlock_unlock(&lock);
  return fits && !is_locked(&lock) && is_private(&lock);
}

bool semaphore_fits() {
  sem_t empty{};
  sem_t full{};
  sem_init(&empty, 1, 0);
  sem_init(&full, 0, 1);
  return is_empty(&empty) && !is_private(&empty) && !is_empty(&full) && is_private(&full);
}

bool barrier_fits() {
  constexpr int kParties = 7;
  pthread_barrier_t barrier{};
  pthread_barrier_init(&barrier, nullptr, kParties);
  return parties_of(&barrier) == kParties && is_private(&barrier) && open_round(&barrier) == 0;
}

constexpr std::pair<const char*, bool (*)()> kProbes[] = {
    {"pthread_cond_t", find_condition_flags},
    {"pthread_mutex_t", mutex_fits},
    {"pthread_rwlock_t", read_write_lock_fits},
    {"sem_t", semaphore_fits},
    {"pthread_barrier_t", barrier_fits}};

}  // namespace

std::optional<std::string> find_misfit() {
  const char* version = gnu_get_libc_version();
  if (strverscmp(version, kOldestVersion) < 0) {
    return fmt::format("this is glibc {}, and {} or later is needed", version, kOldestVersion);
  }
  for (const auto& [type, fits] : kProbes) {
    if (fits()) continue;
    return fmt::format("glibc {} lays out {} in a way that is not known. Update ViewSanitizer",
                       version, type);
  }
  return std::nullopt;
}

}  // namespace viewsan::rt::libc

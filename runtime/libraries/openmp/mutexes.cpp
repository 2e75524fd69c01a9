#include "libraries/openmp/mutexes.hpp"

#include "checks/locks.hpp"
#include "checks/pause_points.hpp"
#include "threads/section.hpp"

namespace viewsan::rt::libraries::openmp {
namespace {

struct alignas(64) Shard {
  Lock lock;
  std::vector<Address> held;
};

constinit std::array<Shard, 64> shards;

Shard& shard_of(Address lock) { return shards[lock * 0x9E3779B97F4A7C15 >> 58]; }

bool try_list(Address lock) {
  const Section thread;
  if (!thread) return true;
  Shard& shard = shard_of(lock);
  const std::lock_guard guard(shard.lock);
  if (std::ranges::count(shard.held, lock) != 0) return false;
  shard.held.push_back(lock);
  return true;
}

LockUse use_of(ompt::Mutex kind, Address address) {
  using enum ompt::Mutex;
  return {address, LockMode::exclusive, SyncKind::annotation,
          kind == lock || kind == nest_lock || kind == critical};
}

}  // namespace

void list_as_held(Address lock) {
  for (Backoff backoff; !try_list(lock);) backoff.wait();
}

void unlist(Address lock) {
  observe([&](Thread&) {
    Shard& shard = shard_of(lock);
    const std::lock_guard guard(shard.lock);
    std::erase(shard.held, lock);
  });
}

void on_lock_init(ompt::Mutex /*kind*/, unsigned /*hint*/, unsigned /*method*/, Address lock,
                  const void* site) {
  lock_created(lock, SyncKind::annotation, Caller(site));
  unlist(lock);
}

void on_lock_destroy(ompt::Mutex /*kind*/, Address lock, const void* site) {
  lock_destroying(lock, SyncKind::annotation, false, Caller(site));
}

void on_mutex_acquire(ompt::Mutex /*kind*/, unsigned /*hint*/, unsigned /*method*/, Address lock,
                      const void* site) {
  before_taking(pointer_to(lock), Caller(site));
}

void on_mutex_acquired(ompt::Mutex kind, Address lock, const void* site) {
  list_as_held(lock);
  lock_acquired(use_of(kind, lock), Caller(site));
}

void on_mutex_released(ompt::Mutex kind, Address lock, const void* site) {
  lock_releasing(use_of(kind, lock), Caller(site));
  unlist(lock);
}

}  // namespace viewsan::rt::libraries::openmp

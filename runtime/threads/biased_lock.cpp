#include "threads/biased_lock.hpp"

#include "threads/section.hpp"

namespace viewsan::rt {

void BiasedLock::lock() {
  for (Backoff backoff; !try_lock();) backoff.wait();
}

BiasedLock::Visit::Visit(BiasedLock& lock) : lock_(lock) {
  Backoff backoff;
  Mode found = Mode::visited;
  while ((found = lock.mode_.exchange(Mode::visited)) == Mode::visited) backoff.wait();
  if (found == Mode::biased) {
    fence_all_threads();
    lock.patience_ = std::min(2 * lock.patience_, kMostPatience);
  }
  while (lock.owner_is_inside_) backoff.wait();
}

BiasedLock::Visit::~Visit() {
  lock_.turns_until_bias_ = lock_.patience_;
  lock_.mode_.store(Mode::fenced, std::memory_order_release);
}

}  // namespace viewsan::rt

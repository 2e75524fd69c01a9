// Cosmo's specification of a lock: whoever takes it has seen all that its last holder had seen.
#pragma once

#include <cassert>
#include <thread>
#include <viewsan/views.hpp>

#ifndef UNLOCK
#define UNLOCK seq_cst
#endif

inline constexpr auto unlock_order = std::memory_order::UNLOCK;

// The lock's functions are told which of the two threads is calling.
template <class Lock>
void check_hand_over() {
  Lock lock;
  int counter = 0;
  viewsan::View of_last_holder;
  const auto enter = [&](int self) {
    lock.lock(self);
    assert(viewsan::has_seen(of_last_holder));
    ++counter;
    of_last_holder = viewsan::View::current();
    lock.unlock(self);
  };
  const std::jthread other(enter, 1);
  enter(0);
}

// Waits and signals by way of a `Porch`. No wait ends without a signal, and a signal wakes one.
#pragma once

#include "threads/porches.hpp"

namespace viewsan::rt {

// From letting go of the mutex to having it again, also after a cancellation.
class Lingering {
 public:
  Lingering(const pthread_cond_t* condition, pthread_mutex_t* mutex);
  Lingering(const Lingering&) = delete;
  ~Lingering();

  // The mutex with which to wait in the C library. Null if a signal has come already.
  pthread_mutex_t* mutex_to_sleep_with() const { return sleeps_with_; }

 private:
  pthread_mutex_t* mutex_;
  pthread_mutex_t* sleeps_with_;
  Porch* porch_ = nullptr;
};

// Whether a waiter took the signal. If not, any that sleeps will get the C library's.
bool signal_lingerer(const void* condition);

}  // namespace viewsan::rt

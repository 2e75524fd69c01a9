// glibc keeps only 40 MiB of ended threads' stacks, which is four of the usual size. Any others are
// mapped, faulted in and unmapped anew for each thread, which takes longer than checking it. Once a
// program has shown that its threads come and go, large stacks are lent from this pool instead.
//
// Unless noted, this is called inside a section. A thread is named by its native handle, which
// glibc places in its stack. Threads that have no stack from the pool are ignored.
#pragma once

#include <pthread.h>

#include <optional>

#include "base/types.hpp"

namespace viewsan::rt {

// The attributes with which to create one thread. They name a lent stack, or are the given ones.
class StackLoan {
 public:
  // Outside a section, since it may wait for a lock of glibc's.
  explicit StackLoan(const pthread_attr_t* given);
  StackLoan(const StackLoan&) = delete;

  const pthread_attr_t* attributes() const { return stack_.empty() ? given_ : &changed_; }
  // After the attempt to create the thread.
  void settle(bool has_started);

 private:
  const pthread_attr_t* given_;
  pthread_attr_t changed_{};
  Range stack_;
};

// The calling thread is about to end.
void note_stack_vacated();
void note_stack_joined(pthread_t native);
void note_stack_detached(pthread_t native);

// glibc knows of no guard beneath a stack that it was given.
std::optional<Size> lent_guard_size(pthread_t native);

// glibc makes only its own stacks executable, when a module that it loads asks for that.
void follow_stack_permissions();

}  // namespace viewsan::rt

// Prebuilt code may hide fences, so an exploration has to know when a thread has been in it.
#pragma once

#include "threads/call_stack.hpp"

namespace viewsan::rt::explore {

// Whether a thread may have run prebuilt code since its last atomic step.
class PrebuiltVisit {
 public:
  bool has_happened() const { return has_happened_; }

  // For each stub between the program and a library.
  void note_call() {
    has_happened_ = true;
    CallStack::mark_prebuilt_call();
  }
  // Before an atomic step. A library also runs between its callbacks, and after the last.
  void note_callbacks() { has_happened_ |= CallStack::may_have_changed_callbacks(callback_depth_); }
  void note_atomic_step() { has_happened_ = false; }

 private:
  bool has_happened_ = false;
  u32 callback_depth_ = 0;
};

inline VIEWSAN_TLS PrebuiltVisit prebuilt_visit;

}  // namespace viewsan::rt::explore

// The code that called a wrapper.
#pragma once

#include "base/modules.hpp"
#include "threads/call_stack.hpp"

namespace viewsan::rt {

class Caller {
 public:
  // The default is evaluated in the wrapper, so it is the wrapper's return address.
  explicit Caller(const void* return_address = __builtin_return_address(0))
      : return_address_(address_of(return_address)) {}

  // Code built without the pass may synchronise in ways that we cannot see, so what it has the
  // C library read, write or free is not checked for races. The C++ library is: its ways are known.
  bool is_checked() const {
    return CallStack::is_direct(return_address_) ||
           role_at(return_address_) == ModuleRole::cxx_library;
  }

  Address return_address() const { return return_address_; }
  Origin site() const { return CallStack::last_call(return_address_); }
  Origin origin() const { return CallStack::caller(return_address_); }

 private:
  Address return_address_;
};

}  // namespace viewsan::rt

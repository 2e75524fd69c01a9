// How wrappers are written. A wrapper translates and delegates; `real` is the function that it
// hides.
#pragma once

#include <utility>

#include "arch/assembler.hpp"
#include "arch/cpu.hpp"
#include "checks/caller.hpp"
#include "libc/signal_safe.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {

struct RealFunction {
  const char* name;
  std::atomic<void*> address = nullptr;

  [[gnu::cold]] void* resolve();
  void* get() {
    void* known = address.load(std::memory_order_relaxed);
    return known != nullptr ? known : resolve();
  }
};

template <class Signature>
struct Real : RealFunction {
  template <class... Arguments>
  VIEWSAN_INLINE auto operator()(Arguments... arguments) {
    return reinterpret_cast<Signature*>(get())(arguments...);
  }
};

// `dlsym` takes the loader's lock, so it is no call to make from a signal handler or a new thread.
void resolve_real_functions();

}  // namespace viewsan::rt

#define VIEWSAN_EXPORT extern "C" [[gnu::visibility("default")]]

#define VIEWSAN_DECLARE_REAL(name, ...)                                                          \
  [[gnu::section("viewsan_reals"), gnu::used]] constinit ::viewsan::rt::Real<__VA_ARGS__> real { \
    {                                                                                            \
      #name                                                                                      \
    }                                                                                            \
  }

// The wrapper has a name of its own in C++, so that it need not repeat the declaration in libc's
// headers, and gets libc's name from the assembler.
#define VIEWSAN_REPLACE(Result, name, ...)                                           \
  namespace wrap_##name {                                                            \
    [[gnu::used]] Result wrapper(__VA_ARGS__) VIEWSAN_SYMBOL("viewsan_wrap_" #name); \
  }                                                                                  \
  VIEWSAN_ALIAS(name, name);                                                         \
  Result wrap_##name::wrapper(__VA_ARGS__)

#define VIEWSAN_WRAP(Result, name, ...)              \
  namespace wrap_##name {                            \
    VIEWSAN_DECLARE_REAL(name, Result(__VA_ARGS__)); \
  }                                                  \
  VIEWSAN_REPLACE(Result, name, __VA_ARGS__)

// In a signal handler, a call to any other function is first shown to checks/signal_safety.cpp.
VIEWSAN_NEVER_DETOUR(VIEWSAN_SIGNAL_SAFE_FUNCTIONS);

// Another name for the function that `wrapped` wraps, in the same file.
#define VIEWSAN_ALIAS(name, wrapped) \
  VIEWSAN_EXPORT_WITH_DETOUR(name, "viewsan_wrap_" #wrapped, viewsan_handled_signal)

// The functions in which the prebuilt C++ libraries drop a reference count that we cannot see. The
// last owner goes on to destroy the object, ordered after the others by that count alone. So while
// one of these runs, conflicts on heap memory are not reported. No ordering is assumed, and races
// on anything else are still found.
#include <dlfcn.h>

#include "intercept/wrap.hpp"
#include "sync/sync.hpp"

namespace viewsan::rt {
namespace {

class HiddenDrop {
 public:
  HiddenDrop() : thread_(current_thread == &outsider ? nullptr : current_thread) {
    if (thread_ != nullptr) ++thread_->dropping_hidden_reference;
  }
  HiddenDrop(const HiddenDrop&) = delete;
  ~HiddenDrop() {
    if (thread_ != nullptr) --thread_->dropping_hidden_reference;
  }

 private:
  Thread* thread_;
};

// A C program may load a C++ library with `RTLD_LOCAL`, where `RTLD_NEXT` does not look.
void* find_in_cxx_library(const char* name) {
  void* found = dlsym(RTLD_NEXT, name);
  for (const char* library : {"libstdc++.so.6", "libc++.so.1"}) {
    void* handle = found == nullptr ? dlopen(library, RTLD_LAZY | RTLD_NOLOAD) : nullptr;
    if (handle != nullptr) found = dlsym(handle, name);
  }
  return found;
}

void* drop(RealFunction& real, void* object, void* other) {
  if (real.address == nullptr)
    observe([&](Thread&) { real.address = find_in_cxx_library(real.name); });
  const HiddenDrop hidden;
  return reinterpret_cast<void* (*)(void*, void*)>(real.get())(object, other);
}

// libstdc++'s record of a future to make ready. Its headers fix these layouts.
struct ReadyAtExit {
  struct State {
    void* vtable;
    void* result;
    std::atomic<u32> status;
  };
  struct Owners {
    void* vtable;
    std::atomic<int> count;
  };

  ReadyAtExit* next;
  void (*run)(ReadyAtExit*);
  State* state;
  Owners* owners;
};

constinit std::atomic<void (*)(ReadyAtExit*)> make_ready_in_library = nullptr;

// The library's store to the status is a release that we cannot see.
void make_ready(ReadyAtExit* record) {
  observe([&](Thread& thread) {
    if (record->owners->count == 0) return;
    release_at(thread, address_of(&record->state->status), SyncKind::atomic);
  });
  const HiddenDrop hidden;
  make_ready_in_library.load()(record);
}

}  // namespace

#define VIEWSAN_HIDDEN_REFERENCE_AT_THREAD_EXIT(name)               \
  VIEWSAN_REPLACE(void, name, ReadyAtExit* record) {                \
    static constinit RealFunction real{#name};                      \
    drop(real, record, nullptr);                                    \
    make_ready_in_library = std::exchange(record->run, make_ready); \
  }

#define VIEWSAN_HIDDEN_REFERENCE(name)                      \
  VIEWSAN_REPLACE(void*, name, void* object, void* other) { \
    static constinit RealFunction real{#name};              \
    return drop(real, object, other);                       \
  }

#include "intercept/hidden_references.def"

}  // namespace viewsan::rt

// The functions in which the prebuilt C++ libraries drop a reference count that we cannot see. The
// last owner goes on to destroy the object, ordered after the others by that count alone. So while
// one of these runs, conflicts on heap memory are not reported. No ordering is assumed, and races
// on anything else are still found.
#include <dlfcn.h>

#include <map>

#include "base/link_maps.hpp"
#include "base/log.hpp"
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

// The library is kept from being unloaded, since the answer is remembered.
void* find_from(const LinkMap& map, const char* name) {
  void* handle = dlopen(map.entry->l_name, RTLD_LAZY | RTLD_NOLOAD);
  if (handle == nullptr) return nullptr;
  void* found = dlsym(handle, name);
  dlclose(handle);
  const std::optional<LinkMap> home = LinkMap::at(address_of(found));
  if (!home || role_at(address_of(found)) == ModuleRole::runtime) return nullptr;
  dlopen(home->entry->l_name, RTLD_LAZY | RTLD_NOLOAD);
  return found;
}

// Plugins that are loaded with `RTLD_LOCAL` may each bring a C++ library, shared or linked in. The
// caller's own is the right one. After a tail call the caller is unknown, and the newest must do.
void* find_in_plugins(const std::optional<LinkMap>& caller, const char* name) {
  std::vector<LinkMap> maps = LinkMap::all();
  if (caller) maps.push_back(*caller);
  for (; !maps.empty(); maps.pop_back()) {
    if (void* found = find_from(maps.back(), name)) return found;
  }
  fatal(std::string("no loaded library defines ") + name);
}

[[gnu::noinline]] void* find_for(Caller caller, RealFunction& real) {
  static Lock lock;
  static std::map<std::pair<const RealFunction*, Address>, void*> known;
  const Section section;
  const KeepErrno keep_errno;
  const std::optional<LinkMap> map = LinkMap::at(caller.return_address());
  const std::pair key(&real, map ? map->extent.begin : 0);
  if (const std::lock_guard guard(lock); known.contains(key)) return known[key];
  if (void* global = dlsym(RTLD_NEXT, real.name)) return real.address = global;
  void* found = find_in_plugins(map, real.name);
  dlerror();
  const std::lock_guard guard(lock);
  return known[key] = found;
}

auto function_for(Caller caller, RealFunction& real) {
  void* known = real.address.load(std::memory_order_relaxed);
  return reinterpret_cast<void* (*)(void*, void*)>(known != nullptr ? known
                                                                    : find_for(caller, real));
}

void* drop(RealFunction& real, void* object, void* other, Caller caller) {
  const auto function = function_for(caller, real);
  const HiddenDrop hidden;
  return function(object, other);
}

// libc++ runs a deferred task in its first wait, and the task's races count.
void wait_for_future(void** future, Caller caller) {
  static constinit RealFunction wait{"_ZNSt3__117__assoc_sub_state4waitEv"};
  if (*future != nullptr) function_for(caller, wait)(*future, nullptr);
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
    drop(real, record, nullptr, Caller());                          \
    make_ready_in_library = std::exchange(record->run, make_ready); \
  }

#define VIEWSAN_HIDDEN_REFERENCE_AFTER_WAIT(name) \
  VIEWSAN_REPLACE(void, name, void** future) {    \
    static constinit RealFunction real{#name};    \
    wait_for_future(future, Caller());            \
    drop(real, future, nullptr, Caller());        \
  }

#define VIEWSAN_HIDDEN_REFERENCE(name)                      \
  VIEWSAN_REPLACE(void*, name, void* object, void* other) { \
    static constinit RealFunction real{#name};              \
    return drop(real, object, other, Caller());             \
  }

#include "intercept/hidden_references.def"

}  // namespace viewsan::rt

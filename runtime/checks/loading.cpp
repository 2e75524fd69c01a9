#include "checks/loading.hpp"

#include "base/link_maps.hpp"
#include "checks/globals.hpp"
#include "report/symbolizer.hpp"
#include "shadow/constants.hpp"
#include "shadow/lifetime.hpp"
#include "sync/sync.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {
namespace {

// A call that changes no module publishes nothing, so it hides no race.
constinit Channel modules_changed;
constinit Channel handles_closed;

// The loader's own lock is free again before a call's effects are published, so this one stands
// around it. It names its holder's process, since a forked child must not wait for a lost thread.
constinit std::atomic<int> holder = 0;
VIEWSAN_TLS int depth = 0;
VIEWSAN_TLS LoaderCall* innermost_call = nullptr;

void lock_loader() {
  if (depth++ != 0) return;
  const int self = process_id();
  for (Backoff backoff; holder.exchange(self) == self;) backoff.wait();
}

void unlock_loader() {
  if (--depth == 0) holder = 0;
}

// One call either loads or unloads, so the count tells whether it did.
u64 module_count() { return LinkMap::all().size(); }

}  // namespace

LoaderCall::LoaderCall(Type type, const char* path) : type_(type) {
  observe([&](Thread&) { is_observed_ = true; });
  if (!is_observed_) return;
  lock_loader();
  observe([&](Thread& thread) {
    count_before_ = module_count();
    modules_before_ = loaded_modules();
    outer_ = std::exchange(innermost_call, this);
    modules_changed.receive(thread);
    if (type == Type::open) {
      ++thread.in_initialiser;
      if (path != nullptr) offer_former_addresses(path);
    } else {
      handles_closed.receive(thread);
    }
  });
}

LoaderCall::~LoaderCall() {
  if (!is_observed_) return;
  observe([&](Thread& thread) {
    const KeepErrno keep_errno;
    const bool has_changed = module_count() != count_before_;
    innermost_call = outer_;
    if (has_changed) modules_changed.send(thread);
    if (type_ == Type::open) {
      --thread.in_initialiser;
      if (has_changed) renew_memory();
      modules_before_ = std::vector<Module>();
      if (withdraw_former_addresses()) forget_symbols();
      if (has_changed) index_system_modules();
    } else {
      handles_closed.send(thread);
      for (const Module& gone : keep_unloaded_modules(std::exchange(modules_before_, {}))) {
        forget_globals(gone.pages());
        Constants::withdraw(gone.pages());
        unmap_range(thread, gone.pages());
      }
    }
  });
  unlock_loader();
}

void LoaderCall::initialising() {
  LoaderCall* call = innermost_call;
  if (call != nullptr && call->type_ == Type::open) observe([&](Thread&) { call->renew_memory(); });
}

// The loader's `mmap` passes no wrapper, and may get pages that libc gave up unseen, such as the
// stack of a thread.
void LoaderCall::renew_memory() {
  if (std::exchange(has_renewed_memory_, true)) return;
  for (const Module& module : loaded_modules()) {
    if (std::ranges::count(modules_before_, module.extent, &Module::extent) == 0)
      reset_range(module.pages());
  }
}

}  // namespace viewsan::rt

#include "threads/registry.hpp"

#include <fmt/core.h>

#include <deque>
#include <unordered_map>

#include "base/lock.hpp"
#include "base/log.hpp"
#include "report/callees.hpp"
#include "report/provoke_hook.hpp"
#include "report/symbolizer.hpp"
#include "report/text.hpp"
#include "threads/identities.hpp"

namespace viewsan::rt {
namespace {

struct Tenancy {
  Epoch first;
  u32 generation;  // Zero but for a guest.
  Occupant occupant;
};

// A vector would need twice its memory each time that it grows.
using Tenancies = std::deque<Tenancy>;

struct Registry {
  std::vector<Thread*> live;
  std::vector<Thread*> spare;
  std::unordered_map<pthread_t, std::shared_ptr<ThreadHandle>> handles;
  std::deque<Tenancies> tenancies;
  Identities identities;
  bool exit_began = false;
};

constinit Lock registry_lock;

Registry& registry() {
  static Registry instance;
  return instance;
}

Timeline& shared_timeline() {
  static Timeline instance;
  return instance;
}

// Each worn slot makes views a little wider, and each renewal passes over all shadow memory.
void review_worn_slots() {
  constexpr Size kMostWornSlots = 512;
  if (timeline().worn().size() >= kMostWornSlots) renewal_is_due = true;
}

// The first of a run of guests stands for all those of earlier generations.
void drop_past_guests(Tenancies& tenancies, u32 generation) {
  while (tenancies.size() > 1 && tenancies.end()[-2].generation != 0 &&
         tenancies.back().generation != 0 && tenancies.back().generation != generation) {
    tenancies.pop_back();
  }
}

Time take_slot(Thread& thread, const View& known, u32 generation = 0) {
  const bool was_exact = timeline().is_exact();
  const std::optional<Time> time = shared_timeline().enter(known);
  if (!time) {
    fatal(fmt::format("the limit of {} threads and fibers alive at once is reached", kSlotCount));
  }
  if (was_exact && !timeline().is_exact()) {
    warn(
        fmt::format("{} threads are running, or ended unseen by the thread that starts new ones. "
                    "From here on, races with those that ended longest ago may be missed",
                    kSlotCount));
  }
  auto& tenancies = registry().tenancies;
  if (tenancies.size() <= time->slot()) tenancies.resize(time->slot() + 1);
  if (generation != 0) drop_past_guests(tenancies[time->slot()], generation);
  tenancies[time->slot()].push_back({time->epoch(), generation, {thread.id, &thread.trace}});
  return *time;
}

Thread& fresh_thread() {
  std::vector<Thread*>& spare = registry().spare;
  if (spare.empty()) {
    spare.push_back(new Thread);
    spare.back()->calls.init();
    spare.back()->trace.init(registry().live.size());
  }
  Thread& thread = *spare.back();
  spare.pop_back();
  static_cast<ThreadStatus&>(thread) = {};
  thread.gate.shut();
  thread.streaks.clear();
  thread.is_alive = true;
  return thread;
}

Thread& create(const View& inherited, Acquisition creation, ThreadId id = kMainThread,
               u32 generation = 0) {
  const std::lock_guard guard(registry_lock);
  Thread& thread = fresh_thread();
  thread.id = id == kMainThread ? registry().identities.size() : id;
  if (id == kMainThread) registry().identities.emplace_back();
  registry().identities[thread.id] = {creation.stack, {}};
  thread.scope = creation.scope;
  thread.handle = std::make_shared<ThreadHandle>();
  thread.handle->id = thread.id;
  thread.handle->creation = creation;
  thread.views.begin(timeline(), inherited, take_slot(thread, inherited, generation));
  registry().live.push_back(&thread);
  if (thread.id != kMainThread) Company::note_arrival();
  return thread;
}

// The C library may already have given the native handle to a newer thread.
void close_handle(const ThreadHandle& handle) {
  const auto entry = registry().handles.find(handle.native);
  if (entry != registry().handles.end() && entry->second.get() == &handle) {
    registry().handles.erase(entry);
  }
}

// One tenancy stands for all that were over before thread `id` began.
void merge_tenancies_before(ThreadId id, Tenancies& tenancies) {
  Size over = 0;
  while (over + 1 < tenancies.size() && tenancies[over + 1].occupant.id < id) ++over;
  if (over == 0) return;
  tenancies.front().occupant.id = kForgottenThread;
  tenancies.erase(tenancies.begin() + 1, tenancies.begin() + static_cast<std::ptrdiff_t>(over));
}

// Only the wording of reports depends on who a thread was.
void forget_old_threads() {
  constexpr Size kRemembered = 65536;
  Registry& all = registry();
  if (all.identities.recent_count() < 2 * kRemembered) return;
  const ThreadId first_recent = all.identities.size() - kRemembered;
  std::vector<ThreadId> spared;
  for (Tenancies& tenancies : all.tenancies) {
    merge_tenancies_before(first_recent, tenancies);
    for (const Tenancy& each : tenancies) {
      if (each.occupant.id < first_recent) spared.push_back(each.occupant.id);
    }
  }
  all.identities.forget_before(first_recent, spared);
}

void retire(Thread& thread) {
  forget_old_threads();
  shared_timeline().leave(thread.views.now());
  review_worn_slots();
  std::erase(registry().live, &thread);
  registry().spare.push_back(&thread);
  thread.busy = Thread::kIdle;
  thread.is_alive = false;
}

void abandon(const ThreadHandle& handle) {
  shared_timeline().abandon(handle.last);
  close_handle(handle);
}

}  // namespace

constinit std::atomic<bool> renewal_is_due = false;

const Timeline& timeline() { return shared_timeline(); }

Thread& fork_thread(Thread& parent, Origin origin) {
  Thread& child = create(parent.views.current(), parent.acquisition(origin));
  if (provoke_hook != nullptr) provoke_hook->forked(parent, child);
  parent.views.advance();
  return child;
}

Thread& fork_guest(Thread& parent, Origin origin, ThreadId& id, u32 generation) {
  Thread& child = create(parent.views.current(), parent.acquisition(origin), id, generation);
  parent.views.advance();
  id = child.id;
  return child;
}

Thread& adopt_thread(const View& inherited) {
  Acquisition creation;
  creation.exempt = true;
  return create(inherited, creation);
}

void register_handle(const std::shared_ptr<ThreadHandle>& handle, const pthread_t* native) {
  const std::lock_guard guard(registry_lock);
  if (std::exchange(handle->registered, true)) return;
  handle->native = *native;
  registry().handles[*native] = handle;
}

std::shared_ptr<ThreadHandle> find_handle(pthread_t native) {
  const std::lock_guard guard(registry_lock);
  const auto entry = registry().handles.find(native);
  return entry == registry().handles.end() ? nullptr : entry->second;
}

void finish_thread(Thread& thread) {
  const std::lock_guard guard(registry_lock);
  const std::shared_ptr<ThreadHandle> handle = std::move(thread.handle);
  handle->finished = true;
  handle->finished_before_exit = !registry().exit_began;
  handle->last = thread.views.now();
  if (!handle->detached) handle->final_view = thread.views.current();
  retire(thread);
  if (handle->detached) abandon(*handle);
}

void join_thread(Thread& joiner, ThreadHandle& handle) {
  if (provoke_hook != nullptr) provoke_hook->joined(joiner, handle);
  const std::lock_guard guard(registry_lock);
  joiner.views.acquire(handle.final_view);
  close_handle(handle);
}

void detach_thread(ThreadHandle& handle) {
  const std::lock_guard guard(registry_lock);
  handle.detached = true;
  if (handle.finished) abandon(handle);
}

void forget_handle(const ThreadHandle& handle) {
  const std::lock_guard guard(registry_lock);
  close_handle(handle);
}

void move_to_fresh_slot(Thread& thread) {
  const std::lock_guard guard(registry_lock);
  shared_timeline().wear_out(thread.views.now());
  review_worn_slots();
  thread.views.move_to(take_slot(thread, thread.views.current()));
}

void start_next_eras() {
  const std::lock_guard guard(registry_lock);
  shared_timeline().renew();
  renewal_is_due = false;
}

void note_exit_began() {
  const std::lock_guard guard(registry_lock);
  registry().exit_began = true;
}

void forget_other_threads(Thread& survivor, Thread& host) {
  std::erase_if(registry().handles, [&](const auto& entry) {
    survivor.views.acquire(entry.second->final_view);
    return entry.second != host.handle;
  });
  for (Thread* thread : live_threads()) {
    if (thread == &survivor || thread == &host || thread->is_fiber) continue;
    survivor.views.acquire(thread->views.current());
    retire(*thread);
  }
  host.kernel_id = kernel_thread_id();
}

std::vector<Thread*> live_threads() {
  const std::lock_guard guard(registry_lock);
  return registry().live;
}

std::vector<ThreadHandle> open_handles() {
  const std::lock_guard guard(registry_lock);
  std::vector<ThreadHandle> handles;
  const auto add = [&](const ThreadHandle& handle) {
    handles.push_back(handle);
    handles.back().final_view = {};
  };
  for (const Thread* thread : registry().live) {
    if (!thread->is_fiber) add(*thread->handle);
  }
  for (const auto& [native, handle] : registry().handles) {
    if (handle->finished) add(*handle);
  }
  std::ranges::sort(handles, {}, &ThreadHandle::id);
  return handles;
}

Occupant occupant_at(Time time) {
  if (time == Time::never()) return {kForgottenThread, nullptr};
  const std::lock_guard guard(registry_lock);
  const Tenancies& tenancies = registry().tenancies[time.slot()];
  return std::prev(std::ranges::upper_bound(tenancies, time.epoch(), {}, &Tenancy::first))
      ->occupant;
}

void name_thread(ThreadId id, std::string_view name) {
  const std::lock_guard guard(registry_lock);
  registry().identities[id].name = name;
}

ThreadDescription describe_thread(ThreadId id) {
  std::unique_lock guard(registry_lock);
  Identity identity = registry().identities[id];
  guard.unlock();
  return {id, std::move(identity.name), symbolize(code_addresses(identity.started_at))};
}

Step describe_step(std::string action, ThreadId thread, StackId stack) {
  return {std::move(action), describe_thread(thread),
          symbolize_with_callees(code_addresses(stack))};
}

}  // namespace viewsan::rt

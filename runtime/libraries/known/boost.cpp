// Boost.Context and Boost.Fiber. The fibers of one thread take turns, so they run as that thread.
#include "libraries/effects.hpp"
#include "libraries/known/known.hpp"
#include "libraries/mailboxes.hpp"
#include "resources/held_descriptors.hpp"
#include "threads/section.hpp"

namespace viewsan::rt::libraries {
namespace {

constexpr Operand kThis = argument(0);

// A context may come back on another thread, so the functions at its two ends are not inlined:
// they must not share the addresses of thread-local variables.
[[gnu::noinline]] std::vector<Address> take_frames() {
  std::vector<Address> frames;
  observe([&](Thread&) {
    frames = CallStack::save();
    CallStack::restore({});
  });
  return frames;
}

// A context keeps its frames and its view on its own stack, since it may never be resumed.
class Suspension {
 public:
  [[gnu::noinline]] Suspension(std::vector<Address>& frames, Address* room)
      : frames_(room, frames.size()) {
    note_stacks_of_its_own();
    observe([&](Thread& thread) {
      std::ranges::copy(std::exchange(frames, {}), room);
      release_at(thread, address_of(this), SyncKind::annotation);
    });
  }
  Suspension(const Suspension&) = delete;

  [[gnu::noinline]] ~Suspension() {
    observe([&](Thread& thread) {
      CallStack::restore({frames_.begin(), frames_.end()});
      acquire_at(thread, address_of(this), SyncKind::annotation);
      end_sync(address_of(this), SyncKind::annotation);
    });
  }

 private:
  std::span<Address> frames_;
};

void switch_context(Call& call) {
  std::vector<Address> frames = take_frames();
  const Suspension suspension(
      frames, static_cast<Address*>(__builtin_alloca(frames.size() * sizeof(Address))));
  call.forward(0);
}

constexpr Row kContextRows[] = {
    {"jump_fcontext ontop_fcontext _ZN5boost7context6detail*_fcontextEPv*", {}, switch_context},
};

// Whichever thread drops the last reference to a fiber destroys it, within the library.
constexpr Row kDestroying{"", {before(receives, kThis, done)}};
constexpr Operand kFiberContext = kThis.field(0);

// The library unlocks a spin lock that was taken inline, once the fiber is suspended.
constexpr Row suspends(const char* names, u8 unique_lock) {
  return {names,
          {before(releases_word, argument(unique_lock).field(0)), after(receives, kThis, work)}};
}

// Fibers that hold locks in turn on one thread would seem to nest them, so these are only edges.
constexpr Row kFiberRows[] = {
    {"_ZN5boost6fibers*mutex4lockEv", {after(acquires, kThis)}},
    {"_ZN5boost6fibers*mutex*try_lock*", {if_true(acquires, kThis)}},
    {"_ZN5boost6fibers*mutex6unlockEv", {before(releases, kThis)}},
    {"_ZN5boost6fibers7barrier4waitEv", {before(sends, kThis, done), after(receives, kThis, done)}},
    {"_ZN5boost6fibers22condition_variable_any10notify_*",
     {before(releases_word, kThis), after(acquires_word, kThis)}},

    {"_ZN5boost6fibers5fiber6start_Ev",
     {before(follows_slot, kFiberContext.virtual_function(0), &kDestroying),
      before(sends, kFiberContext, done)}},
    {"_ZN5boost6fibers5fiber6detachEv", {before(sends, kFiberContext, done)}},
    {"_ZN5boost6fibers7context9terminateEv", {before(sends, kThis, done)}},
    {"_ZN5boost6fibers5fiber4joinEv",
     {before(sends, kFiberContext, done), after(receives, kFiberContext, done)}},
    {"_ZN5boost6fibers7context8scheduleE*", {before(sends, argument(1), work)}},
    suspends("_ZN5boost6fibers7context7suspendERSt11unique_lock* "
             "_ZN5boost6fibers10wait_queue*suspend_and_wait*",
             1),
    suspends("_ZN5boost6fibers7context10wait_untilE*unique_lock*", 2),
    {"_ZN5boost6fibers7context7suspendEv", {after(receives, kThis, work)}},
};

}  // namespace

constinit const Library kBoostContext{
    .files = "libboost_context*", .exports = kContextRows, .is_needed_when_checked = true};
constinit const Library kBoostFiber{"libboost_fiber*", kFiberRows};

}  // namespace viewsan::rt::libraries

// GLib and GObject. Their threads, recursive mutexes and read-write locks are POSIX's underneath.
#include "libraries/dynamic_section.hpp"
#include "libraries/effects.hpp"
#include "libraries/known/known.hpp"
#include "libraries/mailboxes.hpp"

namespace viewsan::rt::libraries {
namespace {

constexpr Operand kFirst = argument(0);

// `g_once` reads the status inline, and the library sets it as soon as the function has returned.
struct Once {
  Use use;
  void* (*function)(void*);
  void* data;

  static void* run(const Once* once) {
    void* result = once->function(once->data);
    releases_word(once->use);
    return result;
  }
};

void run_once(Call& call) {
  constexpr Step kStep;
  Address memo = 0;
  const Once once{{call, kStep, call.argument(0), false, memo},
                  pointer_to<void*(void*)>(call.argument(1)),
                  pointer_to(call.argument(2))};
  call.replace_argument(1, address_of(&Once::run));
  call.replace_argument(2, address_of(&once));
  call.forward();
}

// Before 2.76, slices pass from thread to thread through an allocator of GLib's own, unless it is
// told to use `malloc` before its first.
void take_slices_from_heap(const DynamicSection& glib) {
  constexpr int kAlwaysMalloc = 1;
  if (const Address set = glib.find("g_slice_set_config")) {
    pointer_to<void(int, long)>(set)(kAlwaysMalloc, 1);
  }
}

// A sorted queue has the program compare other threads' items, under its lock.
constexpr Step kComparisons = around(ignores_accesses, kNothing);
constexpr Row kComparing{"", {kComparisons}};

// A pool's function gets an item and the pool's own data, by which the pool is known.
constexpr Operand kPoolData = kFirst.field(8);
constexpr Row kPoolFunction{"", {before(receives, kFirst, work), after(sends, argument(1), done)}};
constexpr Row kSerialPoolFunction{
    "",
    {before(receives, kFirst, work), before(receives, argument(1), done),
     after(sends, argument(1), done)}};

// The detail is the argument that limits the number of threads.
void follows_pool_function(const Use& use) {
  const bool is_serial = static_cast<int>(use.call.argument(use.step.detail.number)) == 1;
  const Step step =
      before(follows_argument, kFirst, is_serial ? &kSerialPoolFunction : &kPoolFunction);
  follows_argument({use.call, step, use.value, false, use.memo});
}

// The public fields of a `GSource`, and the places in a `GSourceFuncs`.
constexpr Operand kFunctions = kFirst.field(16);
constexpr Operand kContext = kFirst.field(32);
constexpr Operand kIdAndMore = kFirst.field(48);
constexpr u8 kCheck = 8;
constexpr u8 kDispatch = 16;
constexpr u8 kFinalize = 24;

void sends_to_id(const Use& use) { sends(use.of(static_cast<u32>(use.value))); }
void receives_from_id(const Use& use) { receives_within(use.of(static_cast<u32>(use.value))); }

// One thread at a time runs a context, but it need not always be the same one.
constexpr Row kPolling{"",
                       {before(receives, kFirst, work), before(receives, kContext, owners),
                        after(sends, kContext, owners)}};
constexpr Row kDispatching{
    "",
    {before(receives, kFirst, work), before(receives, argument(1).with_argument(2), work),
     before(receives, kContext, owners), after(sends, kContext, owners),
     after(sends, kFirst, owners), after(sends_to_id, kIdAndMore, done)}};
constexpr Row kFinalizing{"", {before(receives, kFirst, owners)}};

// The sources that GLib attaches itself.
void follow_own_sources(const DynamicSection& glib) {
  for (const char* name : {"g_idle_funcs", "g_timeout_funcs", "g_child_watch_funcs",
                           "g_io_watch_funcs", "g_unix_signal_funcs", "g_unix_fd_source_funcs"}) {
    const Address functions = glib.find(name);
    if (functions == 0) continue;
    const Address dispatch = *pointer_to<Address>(functions + kDispatch);
    overwrite(functions + kDispatch, address_of_stub({dispatch, &kDispatching}));
  }
}

// Such a source is known by its function and the data that follows it.
constexpr Row adds_source(const char* names, u8 function) {
  return {names, {before(sends, argument(function).with_argument(function + 1), work)}};
}

// The last owner runs the program's destructors, within the call.
constexpr Row drops_reference(const char* names) {
  return {names, {before(sends, kFirst, owners), around(receives_within, kFirst, owners)}};
}

constexpr Row kGlibRows[] = {
    {"g_mutex_lock", {after(locks, kFirst)}},
    {"g_mutex_trylock", {if_true(try_locks, kFirst)}},
    {"g_mutex_unlock", {before(unlocks, kFirst)}},
    {"g_mutex_init g_mutex_clear", {before(ends_lock, kFirst)}},
    {"g_cond_wait g_cond_wait_until g_cond_timed_wait", {around(gives_up_lock, argument(1))}},
    {"g_bit_lock* g_pointer_bit_lock*", {after(acquires_word, kFirst)}},
    {"g_bit_trylock g_pointer_bit_trylock", {if_true(acquires_word, kFirst)}},
    {"g_bit_unlock* g_pointer_bit_unlock*", {before(releases_word, kFirst)}},
    {"g_static_rw_lock_*_lock g_static_rw_lock_*_trylock", {after(acquires, kFirst)}},
    {"g_static_rw_lock_*_unlock", {before(releases, kFirst)}},

    {"g_once_init_enter*", {after(acquires_word, kFirst)}},
    {"g_once_init_leave*", {before(releases_word, kFirst)}},
    {"g_once_impl", {after(acquires_word, kFirst)}, run_once},

    // The forms of the atomic operations that are not macros.
    {"g_atomic_int_get g_atomic_pointer_get g_atomic_ref_count_compare",
     {after(acquires_word, kFirst)}},
    {"g_atomic_int_set g_atomic_pointer_set", {before(releases_word, kFirst)}},
    {"g_atomic_int_* g_atomic_pointer_*",
     {before(releases_word, kFirst), after(acquires_word, kFirst)}},
    {"g_atomic_ref_count_dec", {before(releases_word, kFirst), if_true(acquires_word, kFirst)}},
    drops_reference("g_atomic_rc_box_release* g_array_unref g_byte_array_unref g_bytes_unref "
                    "g_hash_table_unref g_ptr_array_unref g_tree_unref g_variant_unref "
                    "g_main_context_unref g_source_unref g_source_destroy"),

    {"g_async_queue_push_sorted* g_async_queue_sort*", {before(sends, kFirst, work), kComparisons}},
    {"g_async_queue_push* g_async_queue_unlock", {before(sends, kFirst, work)}},
    {"g_async_queue_*pop_unlocked", {before(sends, kFirst, work), after(receives, kFirst, work)}},
    {"g_async_queue_*pop g_async_queue_lock g_async_queue_length* g_async_queue_remove*",
     {after(receives, kFirst, work)}},
    {"g_async_queue_unref*", {before(sends, kFirst, work), around(receives_within, kFirst, work)}},

    {"g_thread_pool_new", {before(follows_pool_function, kFirst, 2)}},
    {"g_thread_pool_new_full", {before(follows_pool_function, kFirst, 3)}},
    {"g_thread_pool_push", {before(sends, argument(1), work)}},
    {"g_thread_pool_set_sort_function", {before(follows_argument, argument(1), &kComparing)}},
    {"g_thread_pool_free", {after(receives, kPoolData, done)}},

    {"g_source_attach",
     {before(follows_slot, kFunctions, &kPolling),
      before(follows_slot, kFunctions.plus(kCheck), &kPolling),
      before(follows_slot, kFunctions.plus(kDispatch), &kDispatching),
      before(follows_slot, kFunctions.plus(kFinalize), &kFinalizing), before(sends, kFirst, work)}},
    {"g_source_set_ready_time g_source_set_callback*", {before(sends, kFirst, work)}},
    {"g_source_remove", {around(receives_from_id, kFirst, done)}},
    adds_source("g_idle_add g_idle_add_once", 0),
    adds_source("g_idle_add_full g_timeout_add g_timeout_add_once g_timeout_add_seconds "
                "g_timeout_add_seconds_once g_child_watch_add g_unix_signal_add "
                "g_main_context_invoke",
                1),
    adds_source("g_timeout_add_full g_timeout_add_seconds_full g_child_watch_add_full "
                "g_unix_signal_add_full g_unix_fd_add g_io_add_watch g_main_context_invoke_full",
                2),
    adds_source("g_unix_fd_add_full g_io_add_watch_full", 3),
    {"g_main_context_acquire", {if_true(receives, kFirst, owners)}},
    {"g_main_context_release", {before(sends, kFirst, owners)}},
    {"g_main_loop_quit", {before(sends, kFirst, done)}},
    {"g_main_loop_run g_main_loop_is_running", {after(receives, kFirst, done)}},
};

constexpr Row kGobjectRows[] = {
    drops_reference("g_object_unref g_closure_unref"),
};

}  // namespace

constinit const Library kGlib{.files = "libglib-2.0*",
                              .exports = kGlibRows,
                              .before_start = take_slices_from_heap,
                              .on_load = follow_own_sources};
constinit const Library kGobject{"libgobject-2.0*", kGobjectRows};

}  // namespace viewsan::rt::libraries

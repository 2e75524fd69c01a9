// liburcu, in all its flavours. A grace period comes after the read-side sections that have ended,
// and before those that begin later. Readers are not ordered among themselves.
#include "libraries/effects.hpp"
#include "libraries/known/known.hpp"
#include "libraries/mailboxes.hpp"

namespace viewsan::rt::libraries {
namespace {

constexpr Operand kFirst = argument(0);
constexpr Step kEndsReading = before(sends, kNothing, readers);
constexpr Step kBeginsReading = after(receives, kNothing, grace_period);

// A pointer is published under its value.
constexpr Step publishes(Operand pointer) { return before(sends, pointer, setup); }
constexpr Step dereferences(Operand pointer) { return after(receives, pointer, setup); }

constexpr Row kReclaiming{"",
                          {before(receives, kFirst, work), before(receives, kNothing, readers),
                           after(sends, kNothing, done)}};
constexpr Row kMatching{"", {before(receives, kFirst, setup)}};

constexpr Row defers(const char* names, u8 function, u8 object) {
  return {names,
          {before(follows_argument, argument(function), &kReclaiming),
           before(sends, argument(object), work)}};
}

// The node at which a hash table's iterator has stopped.
constexpr Step finds(u8 iterator) { return dereferences(argument(iterator).field(0).afterwards()); }
constexpr Step matches_with(u8 function) {
  return before(follows_argument, argument(function), &kMatching);
}

constexpr Row kRows[] = {
    // In that flavour a thread reads whenever it is online.
    {"urcu_qsbr_read_lock urcu_qsbr_read_unlock"},
    {"urcu_*_read_lock urcu_qsbr_thread_online urcu_qsbr_register_thread", {kBeginsReading}},
    {"urcu_*_read_unlock urcu_qsbr_thread_offline urcu_qsbr_unregister_thread", {kEndsReading}},
    {"urcu_qsbr_quiescent_state", {kEndsReading, kBeginsReading}},
    {"urcu_*_start_poll_synchronize_rcu", {before(sends, kNothing, grace_period)}},
    {"urcu_*_poll_state_synchronize_rcu", {if_true(receives, kNothing, readers)}},
    {"urcu_qsbr_synchronize_rcu",
     {kEndsReading, before(sends, kNothing, grace_period), after(receives, kNothing, readers)}},
    {"urcu_*_synchronize_rcu",
     {before(sends, kNothing, grace_period), after(receives, kNothing, readers)}},
    defers("urcu_*_call_rcu", 1, 0),
    defers("urcu_*_defer_rcu", 0, 1),
    {"urcu_*_barrier urcu_*_defer_barrier_thread urcu_*_defer_unregister_thread",
     {after(receives, kNothing, done)}},

    {"*rcu_*dereference_sym*", {dereferences(kResult)}},
    {"*rcu_*set_pointer_sym", {publishes(argument(1))}},
    {"*rcu_*cmpxchg_pointer_sym", {publishes(argument(2)), dereferences(kResult)}},
    {"*rcu_*xchg_pointer_sym", {publishes(argument(1)), dereferences(kResult)}},
};

// Its list of readers has a lock, which would order them.
constexpr Row kImports[] = {
    {"pthread_mutex_*lock", {around(ignores_sync, kNothing)}},
};

constexpr Row kContainerRows[] = {
    {"cds_lfht_add", {publishes(argument(2))}},
    {"cds_lfht_add_unique cds_lfht_add_replace",
     {matches_with(2), publishes(argument(4)), dereferences(kResult)}},
    {"cds_lfht_replace", {matches_with(3), publishes(argument(5))}},
    {"cds_lfht_lookup", {matches_with(2), finds(4)}},
    {"cds_lfht_next_duplicate", {matches_with(1), finds(3)}},
    {"cds_lfht_first cds_lfht_next", {finds(1)}},

    {"cds_wfcq_enqueue", {publishes(argument(2))}},
    {"cds_wfq_enqueue cds_lfq_enqueue_rcu", {publishes(argument(1))}},
    {"*cds_wfcq_dequeue*blocking __cds_wfcq_first_* __cds_wfcq_next_* *cds_wfq_dequeue_blocking "
     "cds_lfq_dequeue_rcu",
     {dereferences(kResult)}},
    // What `pop_all` gives is walked inline.
    {"cds_wfs_push cds_lfs_push*", {publishes(kFirst)}},
    {"*cds_wfs_pop* *cds_lfs_pop*", {dereferences(kFirst)}},
};

}  // namespace

constinit const Library kUrcuContainers{.files = "liburcu-cds* liburcu-common*",
                                        .exports = kContainerRows,
                                        .is_needed_when_checked = true};
constinit const Library kUrcu{
    .files = "liburcu.* liburcu-memb* liburcu-mb* liburcu-signal* liburcu-qsbr* liburcu-bp*",
    .exports = kRows,
    .imports = kImports,
    .is_needed_when_checked = true};

}  // namespace viewsan::rt::libraries

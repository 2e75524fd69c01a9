// liburcu's primitives. Each broken scenario races on the variable of its name.
//
// case: clean full -lurcu-memb -lurcu-bp -lurcu-qsbr -lurcu-cds -lurcu-common
// case: data-race full -lurcu-memb -lurcu-bp -lurcu-qsbr -lurcu-cds -lurcu-common env:BROKEN=1
// expect: race on 'data_memb'
// expect: race on 'data_bp'
// expect: race on 'data_qsbr'
// expect: race on 'data_pointer'
// expect: race on 'data_queue'
// expect: race on 'data_stack'
// expect: race on 'data_table'
// expect: race on 'data_readers'
// expect: race on 'data_call'
#include "../support/scenario.h"

// Only the first flavour gets its `call_rcu` declared.
#include <urcu/urcu-memb.h>

#include <urcu/urcu-bp.h>
#include <urcu/urcu-qsbr.h>

#include <urcu/lfstack.h>
#include <urcu/rculfhash.h>
#include <urcu/wfcqueue.h>

static void read_memb(void) {
  urcu_memb_register_thread(), urcu_memb_read_lock();
  urcu_memb_read_unlock(), urcu_memb_unregister_thread();
}
static void read_qsbr(void) { urcu_qsbr_register_thread(), urcu_qsbr_unregister_thread(); }

ORDERING(memb, , read_memb(), urcu_memb_synchronize_rcu())
ORDERING(bp, , (urcu_bp_read_lock(), urcu_bp_read_unlock()), urcu_bp_synchronize_rcu())
ORDERING(qsbr, , read_qsbr(), urcu_qsbr_synchronize_rcu())

static int item, *published;
ORDERING(pointer, , rcu_assign_pointer(published, &item), CHECK(rcu_dereference(published) == &item))

static struct cds_wfcq_head head;
static struct cds_wfcq_tail tail;
static struct cds_wfcq_node queued;
ORDERING(queue, cds_wfcq_init(&head, &tail), cds_wfcq_enqueue(&head, &tail, &queued),
         CHECK(cds_wfcq_dequeue_blocking(&head, &tail) == &queued))

static struct cds_lfs_stack stack;
static struct cds_lfs_node pushed;
ORDERING(stack, cds_lfs_init(&stack), cds_lfs_push(&stack, &pushed),
         CHECK(cds_lfs_pop_all_blocking(&stack) != NULL))

extern const struct rcu_flavor_struct urcu_bp_flavor;
static struct cds_lfht* table;
static struct cds_lfht_node entry;
static struct cds_lfht_iter found;
static int is_any(struct cds_lfht_node* node, const void* key) { return 1; }
ORDERING(table, table = cds_lfht_new_flavor(1, 1, 0, 0, &urcu_bp_flavor, NULL),
         cds_lfht_add(table, 5, &entry), cds_lfht_lookup(table, 5, is_any, NULL, &found))

// Readers are not ordered among themselves.
static volatile int data_readers;
static void write_as_reader(void) {
  urcu_bp_read_lock();
  broken ? (void)++data_readers : KEEP(data_readers);
  urcu_bp_read_unlock();
}
SCENARIO(readers) { unordered(write_as_reader, write_as_reader); }

static volatile int data_call;
static void reclaim(struct rcu_head* unused) { data_call = 1; }
static void look(void) {
  if (!broken) KEEP(data_call);
  read_memb();
  if (broken) KEEP(data_call);
}
static void retire(void) {
  static struct rcu_head retired;
  urcu_memb_register_thread();
  urcu_memb_call_rcu(&retired, reclaim);
  urcu_memb_barrier();
  urcu_memb_unregister_thread();
  CHECK(data_call == 1);
}
SCENARIO(call) { unordered(look, retire); }

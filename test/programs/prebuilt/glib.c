// GLib's primitives. Each broken scenario races on the variable of its name.
//
// case: clean full -I/usr/include/glib-2.0 -I/usr/lib/x86_64-linux-gnu/glib-2.0/include -lglib-2.0 -lgobject-2.0
// case: data-race full -I/usr/include/glib-2.0 -I/usr/lib/x86_64-linux-gnu/glib-2.0/include -lglib-2.0 -lgobject-2.0 env:BROKEN=1
// expect: race on 'data_mutex'
// expect: race on 'data_trylock'
// expect: race on 'data_recursive'
// expect: race on 'data_read_write'
// expect: race on 'data_bit_lock'
// expect: race on 'data_pointer_lock'
// expect: race on 'data_atomic'
// expect: race on 'data_ref_count'
// expect: race on 'data_once_init'
// expect: race on 'data_once'
// expect: race on 'data_queue'
// expect: race on 'data_condition'
// expect: race on 'data_pool'
// expect: race on 'data_idle'
// expect: race on 'data_timeout'
// expect: race on 'data_source'
// expect: race on 'data_loop'
// expect: race on 'data_object'
// expect: race on 'data_box'
// case: lock-order full -I/usr/include/glib-2.0 -I/usr/lib/x86_64-linux-gnu/glib-2.0/include -lglib-2.0 -lgobject-2.0 env:RUN=lock_order
#include "../support/scenario.h"

#include <glib-object.h>

static GMutex mutex;
static GCond condition;
static GRecMutex recursive;
static GRWLock read_write;
static GAsyncQueue* queue;
static GOnce once = G_ONCE_INIT;
static gsize once_word;
static gint word;
static gpointer pointer;
static gatomicrefcount count;

static void pass_mutex(void) { g_mutex_lock(&mutex), g_mutex_unlock(&mutex); }

ORDERING(mutex, g_mutex_init(&mutex), pass_mutex(), pass_mutex())
ORDERING(trylock, , pass_mutex(), (CHECK(g_mutex_trylock(&mutex)), g_mutex_unlock(&mutex)))
ORDERING(recursive, , (g_rec_mutex_lock(&recursive), g_rec_mutex_unlock(&recursive)),
         (g_rec_mutex_lock(&recursive), g_rec_mutex_unlock(&recursive)))
ORDERING(read_write, , (g_rw_lock_writer_lock(&read_write), g_rw_lock_writer_unlock(&read_write)),
         (g_rw_lock_reader_lock(&read_write), g_rw_lock_reader_unlock(&read_write)))
ORDERING(bit_lock, , (g_bit_lock(&word, 0), g_bit_unlock(&word, 0)),
         (g_bit_lock(&word, 0), g_bit_unlock(&word, 0)))
ORDERING(pointer_lock, , (g_pointer_bit_lock(&pointer, 0), g_pointer_bit_unlock(&pointer, 0)),
         CHECK(g_pointer_bit_trylock(&pointer, 0)))
ORDERING(atomic, , (g_atomic_int_inc)(&word), CHECK(g_atomic_int_get(&word) == 1))
ORDERING(ref_count, (g_atomic_ref_count_init(&count), g_atomic_ref_count_inc(&count)),
         CHECK(!g_atomic_ref_count_dec(&count)), CHECK(g_atomic_ref_count_dec(&count)))
ORDERING(once_init, , if (g_once_init_enter(&once_word)) g_once_init_leave(&once_word, 1),
         CHECK(!g_once_init_enter(&once_word)))
static gpointer identity(gpointer value) { return value; }
ORDERING(once, , g_once(&once, identity, &once), CHECK(g_once(&once, identity, NULL) == &once))
ORDERING(queue, queue = g_async_queue_new(), g_async_queue_push(queue, &word),
         CHECK(g_async_queue_pop(queue) == &word))

static volatile int data_condition;
static bool is_signalled;
static void signal_condition(void) {
  g_mutex_lock(&mutex);
  is_signalled = true;
  if (!broken) data_condition = 1;
  g_cond_signal(&condition);
  g_mutex_unlock(&mutex);
  if (broken) data_condition = 1;
}
SCENARIO(condition) {
  g_mutex_lock(&mutex);
  const pthread_t thread = start(signal_condition);
  while (!is_signalled) g_cond_wait(&condition, &mutex);
  g_mutex_unlock(&mutex);
  KEEP(data_condition);
  join(thread);
}

// The pool's thread is busy when the second item comes, so that no wake orders it.
static volatile int data_pool;
static void take_item(gpointer item, gpointer unused) {
  if (item == &word) return end_turn(), wait_for_turn(2);
  ++data_pool;
}
SCENARIO(pool) {
  GThreadPool* pool = g_thread_pool_new(take_item, NULL, 1, FALSE, NULL);
  g_thread_pool_push(pool, &word, NULL);
  wait_for_turn(1);
  if (!broken) data_pool = 1;
  g_thread_pool_push(pool, GINT_TO_POINTER(-1), NULL);
  if (broken) data_pool = 1;
  end_turn();
  g_thread_pool_free(pool, FALSE, TRUE);
  CHECK(data_pool == 2);
}

static gboolean do_nothing(gpointer unused) { return G_SOURCE_REMOVE; }
static void attach_idle(void) {
  GSource* source = g_idle_source_new();
  g_source_set_callback(source, do_nothing, NULL, NULL);
  g_source_attach(source, NULL);
  g_source_unref(source);
}
static void iterate(void) { while (!g_main_context_iteration(NULL, FALSE)) {} }
ORDERING(idle, g_main_context_default(), g_idle_add(do_nothing, NULL), iterate())
ORDERING(timeout, g_main_context_default(), g_timeout_add(0, do_nothing, NULL), iterate())
ORDERING(source, g_main_context_default(), attach_idle(), iterate())

static GMainLoop* loop;
ORDERING(loop, loop = g_main_loop_new(NULL, TRUE), g_main_loop_quit(loop),
         CHECK(!g_main_loop_is_running(loop)))

// The last owner runs the destructor.
static volatile int data_object, data_box;
static void destroy_object(gpointer unused) { KEEP(data_object); }
static void use_object(void) {
  if (!broken) data_object = 1;
  g_object_unref(pointer);
  if (broken) data_object = 1;
}
static void drop_object(void) { g_object_unref(pointer); }
SCENARIO(object) {
  pointer = g_object_ref(g_object_new(G_TYPE_OBJECT, NULL));
  g_object_set_data_full(pointer, "key", &word, destroy_object);
  unordered(use_object, drop_object);
}

static void destroy_box(gpointer unused) { KEEP(data_box); }
static void drop_box(void) { g_atomic_rc_box_release_full(pointer, destroy_box); }
static void use_box(void) {
  if (!broken) data_box = 1;
  drop_box();
  if (broken) data_box = 1;
}
SCENARIO(box) {
  pointer = g_atomic_rc_box_acquire(g_atomic_rc_box_alloc(8));
  unordered(use_box, drop_box);
}

static void churn_slices(void) {
  GList* list = NULL;
  for (int i = 0; i < 5000; ++i) list = g_list_prepend(list, NULL), list->data = list;
  g_list_free(list);
}
SCENARIO(slices_are_new_memory) { unordered(churn_slices, churn_slices); }

static GMutex other;
static void lock_forwards(void) { g_mutex_lock(&other), pass_mutex(), g_mutex_unlock(&other); }
static void lock_backwards(void) {
  g_mutex_lock(&mutex), g_mutex_lock(&other), g_mutex_unlock(&other), g_mutex_unlock(&mutex);
}
ALONE(lock_order) { unordered(lock_forwards, lock_backwards); }

// oneTBB, and the parallel algorithms on it. Each broken scenario races on the variable of its name.
//
// case: clean full -ltbb
// case: data-race full -ltbb env:BROKEN=1
// expect: race on 'data_group'
// expect: race on 'data_loop'
// expect: race on 'data_enqueue'
// expect: race on 'data_exception'
// expect: race on 'data_pipeline'
// expect: race on 'data_graph'
// expect: race on 'data_algorithm'
// expect: race on 'data_queuing'
// expect: race on 'data_speculative'
// expect: race on 'data_queue'
#include "../support/scenario.h"

#include <oneapi/tbb/concurrent_queue.h>
#include <oneapi/tbb/flow_graph.h>
#include <oneapi/tbb/global_control.h>
#include <oneapi/tbb/parallel_for.h>
#include <oneapi/tbb/parallel_pipeline.h>
#include <oneapi/tbb/parallel_reduce.h>
#include <oneapi/tbb/queuing_rw_mutex.h>
#include <oneapi/tbb/spin_mutex.h>
#include <oneapi/tbb/task_group.h>

#include <algorithm>
#include <execution>
#include <numeric>

// There are workers even on one processor.
template <class Body>
static void with_workers(Body body) {
  const tbb::global_control three(tbb::global_control::max_allowed_parallelism, 3);
  tbb::task_arena(3).execute(body);
}

// The first two to come here are on different threads.
static void meet() { end_turn(), wait_for_turn(2); }

#define WITH(id, ...)            \
  static volatile int data_##id; \
  SCENARIO(id) { with_workers([] { __VA_ARGS__; }); }

WITH(group, tbb::task_group group; data_group = 1; group.run([] { data_group = 2, end_turn(); });
     wait_for_turn(1); if (!broken) group.wait(); KEEP(data_group); group.wait())

WITH(loop, data_loop = 1; tbb::parallel_for(0, 2, [](int) {
  meet();
  broken ? (void)(data_loop = 2) : KEEP(data_loop);
}); data_loop = 3)

WITH(enqueue, if (!broken) data_enqueue = 1;
     tbb::this_task_arena::enqueue([] { KEEP(data_enqueue), end_turn(); });
     if (broken) data_enqueue = 1; wait_for_turn(1))

WITH(exception, tbb::task_group group; group.run([] { data_exception = 1, end_turn(), throw 1; });
     wait_for_turn(1); if (broken) KEEP(data_exception);
     try { group.wait(); } catch (int) { data_exception = 2; })

static volatile int data_pipeline;
SCENARIO(pipeline) {
  with_workers([] {
    using Item = std::vector<int>;
    using enum tbb::filter_mode;
    int made = 0;
    long total = 0;
    const auto make = [&](tbb::flow_control& control) {
      if (made == 200) control.stop();
      return Item(4, made++);
    };
    const auto change = [](Item item) {
      meet();
      if (broken) data_pipeline = 1;
      item[0] *= 2;
      return item;
    };
    tbb::parallel_pipeline(
        4, tbb::make_filter<void, Item>(serial_in_order, make) &
               tbb::make_filter<Item, Item>(parallel, change) &
               tbb::make_filter<Item, void>(serial_out_of_order, [&](Item item) { total += item[0]; }));
    CHECK(total == 39800);
  });
}

static volatile int data_graph;
SCENARIO(graph) {
  with_workers([] {
    tbb::flow::graph graph;
    tbb::flow::function_node<int> node(graph, broken ? tbb::flow::unlimited : tbb::flow::serial, [](int) {
      if (broken) meet();
      data_graph = data_graph + 1;
    });
    for (int i = 0; i < 100; ++i) node.try_put(i);
    graph.wait_for_all();
    KEEP(data_graph);
  });
}

static volatile int data_algorithm;
SCENARIO(algorithm) {
  with_workers([] {
    std::vector<int> values(20000);
    std::iota(values.rbegin(), values.rend(), 0);
    std::for_each(std::execution::par, values.begin(), values.end(), [](int& value) {
      meet();
      if (broken) data_algorithm = 1;
      ++value;
    });
    std::sort(std::execution::par, values.begin(), values.end());
    CHECK(std::reduce(std::execution::par, values.begin(), values.end()) == 200010000);
  });
}

static tbb::queuing_rw_mutex queuing;
static tbb::speculative_spin_mutex speculative;
static tbb::concurrent_bounded_queue<int> queue;
static int popped;
using Queuing = tbb::queuing_rw_mutex::scoped_lock;
using Speculative = tbb::speculative_spin_mutex::scoped_lock;

ORDERING(queuing, , Queuing(queuing, false).upgrade_to_writer(), (Queuing{queuing, false}))
ORDERING(speculative, , Speculative{speculative}, Speculative{speculative})
ORDERING(queue, , queue.push(1), queue.pop(popped))

static void churn() {
  std::vector<std::vector<int, tbb::cache_aligned_allocator<int>>> blocks(2000, {1, 2, 3});
}
SCENARIO(blocks_are_new_memory) { unordered(churn, churn); }

// The part of OpenMP's tool interface that the runtime uses. The specification fixes these values.
#pragma once

#include "base/types.hpp"

namespace viewsan::rt::libraries::openmp::ompt {

enum class Event : int {
  thread_end = 2,
  parallel_begin = 3,
  parallel_end = 4,
  task_create = 5,
  task_schedule = 6,
  implicit_task = 7,
  sync_region_wait = 16,
  mutex_released = 17,
  dependences = 18,
  work = 20,
  masked = 21,
  sync_region = 23,
  lock_init = 24,
  lock_destroy = 25,
  mutex_acquire = 26,
  mutex_acquired = 27,
  flush = 29,
  reduction = 31,
};

enum class Endpoint : int { begin = 1, end };
enum class Sync : int { taskwait = 5, taskgroup = 6 };  // The others are barriers.
enum class Mutex : int {
  lock = 1,
  test_lock,
  nest_lock,
  test_nest_lock,
  critical,
  atomic,
  ordered
};
enum class Work : int { sections = 2, single_executor, single_other, taskloop = 7 };

enum class Status : int {
  complete = 1,
  yield,
  cancel,
  detach,
  early_fulfill,
  late_fulfill,
  switched,
  taskwait_complete,
};

inline constexpr int kTaskwaitTask = 0x10;
inline constexpr int kUndeferredTask = 0x08000000;

struct Dependence {
  enum class Type : int {
    in = 1,
    out,
    inout,
    mutexinoutset,
    source,
    sink,
    inoutset,
    out_all_memory = 34,
    inout_all_memory,
  };

  Address variable;  // For a source or a sink, the iteration in one dimension.
  Type type;
};

// The tool's own word in a task or a parallel region.
struct Data {
  Address value;
};

struct Frame {
  Address exit_frame;
};

using Lookup = void* (*)(const char* name);
using SetCallback = int (*)(Event event, void* callback);
using GetTaskInfo = int (*)(int ancestor, int* flags, Data** task, Frame** frame, Data** parallel,
                            int* thread_number);
using GetTaskMemory = int (*)(Address* begin, Size* size, int block);

struct Tool {
  int (*initialize)(Lookup lookup, int device, Data* data);
  void (*finalize)(Data* data);
  Data data;
};

}  // namespace viewsan::rt::libraries::openmp::ompt

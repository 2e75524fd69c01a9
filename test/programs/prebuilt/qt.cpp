// Qt 5 and 6. Each broken scenario races on the variable of its name.
//
// case: clean full -fPIC -I/usr/include/x86_64-linux-gnu/qt5 -lQt5Core -lQt5Concurrent
// case: data-race full -fPIC -I/usr/include/x86_64-linux-gnu/qt5 -lQt5Core -lQt5Concurrent env:BROKEN=1
// expect: race on 'data_mutex'
// expect: race on 'data_trylock'
// expect: race on 'data_recursive'
// expect: race on 'data_read_write'
// expect: race on 'data_semaphore'
// expect: race on 'data_contended'
// expect: race on 'data_condition'
// expect: race on 'data_wake'
// expect: race on 'data_thread'
// expect: race on 'data_signal'
// expect: race on 'data_invoke'
// expect: race on 'data_event'
// expect: race on 'data_blocking'
// expect: race on 'data_finished'
// expect: race on 'data_runnable'
// expect: race on 'data_function'
// expect: race on 'data_future'
// expect: race on 'data_map'
// case: clean full -fPIC -I/usr/include/x86_64-linux-gnu/qt6 -lQt6Core -lQt6Concurrent
// case: data-race full -fPIC -I/usr/include/x86_64-linux-gnu/qt6 -lQt6Core -lQt6Concurrent env:BROKEN=1
// expect: race on 'data_mutex'
// expect: race on 'data_trylock'
// expect: race on 'data_recursive'
// expect: race on 'data_read_write'
// expect: race on 'data_semaphore'
// expect: race on 'data_contended'
// expect: race on 'data_condition'
// expect: race on 'data_wake'
// expect: race on 'data_thread'
// expect: race on 'data_signal'
// expect: race on 'data_invoke'
// expect: race on 'data_event'
// expect: race on 'data_blocking'
// expect: race on 'data_finished'
// expect: race on 'data_runnable'
// expect: race on 'data_function'
// expect: race on 'data_future'
// expect: race on 'data_map'
#include "../support/scenario.h"

#include <QtConcurrent/qtconcurrentmap.h>
#include <QtConcurrent/qtconcurrentrun.h>
#include <QtCore/QCoreApplication>
#include <QtCore/QReadWriteLock>
#include <QtCore/QSemaphore>
#include <QtCore/QTimer>
#include <QtCore/QWaitCondition>

static void start_application() {
  static int count = 0;
  static char* arguments[] = {nullptr};
  static const auto* application = new QCoreApplication(count, arguments);
  KEEP(application);
}

static QMutex mutex;
static QRecursiveMutex recursive;
static QReadWriteLock read_write;
static QSemaphore semaphore;
static QWaitCondition condition;

ORDERING(mutex, , QMutexLocker{&mutex}, QMutexLocker{&mutex})
ORDERING(trylock, , QMutexLocker{&mutex}, (CHECK(mutex.tryLock(1000)), mutex.unlock()))
ORDERING(recursive, , QMutexLocker{&recursive}, QMutexLocker{&recursive})
ORDERING(read_write, , QWriteLocker{&read_write}, QReadLocker{&read_write})
ORDERING(semaphore, , semaphore.release(), semaphore.acquire())

static volatile int data_contended;
static void count() {
  for (int i = 0; i < 200; ++i) {
    if (!broken) mutex.lock();
    data_contended = data_contended + 1, sched_yield();
    if (!broken) mutex.unlock();
  }
}
SCENARIO(contended) {
  const pthread_t thread = start(count);
  count();
  join(thread);
}

static volatile int data_condition;
SCENARIO(condition) {
  static bool is_ready;
  mutex.lock();
  const pthread_t thread = start([] {
    mutex.lock();
    condition.wakeAll();
    is_ready = true;
    if (!broken) data_condition = 1;
    mutex.unlock();
    if (broken) data_condition = 1;
  });
  while (!is_ready) condition.wait(&mutex);
  mutex.unlock();
  KEEP(data_condition);
  join(thread);
}

// Waking orders nothing by itself.
static volatile int data_wake;
CONFLICT(wake, (data_wake = 1, condition.wakeOne()), (condition.wakeAll(), data_wake = 2))

static volatile int data_thread;
SCENARIO(thread) {
  const std::unique_ptr<QThread> thread(QThread::create([] { data_thread = 1, end_turn(); }));
  thread->start();
  wait_for_turn(1);
  while (!broken && !thread->isFinished()) sched_yield();
  KEEP(data_thread);
  thread->wait();
}

// Posted events are delivered without a wait, whose descriptor would order the threads too.
static QObject *sender, *receiver;
static bool has_arrived;
static void make_objects() {
  start_application();
  delete std::exchange(sender, new QObject);
  delete std::exchange(receiver, new QObject);
  has_arrived = false;
}
static void arrive() { has_arrived = true; }
static void deliver() { while (!has_arrived) QCoreApplication::sendPostedEvents(); }

struct Listener : QObject {
  void customEvent(QEvent*) override { arrive(); }
};

ORDERING(signal,
         (make_objects(), QObject::connect(sender, &QTimer::destroyed, receiver, arrive,
                                           Qt::QueuedConnection)),
         sender->destroyed(), deliver())
ORDERING(invoke, make_objects(), QMetaObject::invokeMethod(receiver, arrive, Qt::QueuedConnection),
         deliver())
ORDERING(event, (make_objects(), delete std::exchange(receiver, new Listener)),
         QCoreApplication::postEvent(receiver, new QEvent(QEvent::User)), deliver())

static volatile int data_blocking;
SCENARIO(blocking) {
  make_objects();
  const pthread_t thread = start([] {
    QMetaObject::invokeMethod(receiver, [] { data_blocking = 1, arrive(); },
                              broken ? Qt::QueuedConnection : Qt::BlockingQueuedConnection);
    KEEP(data_blocking);
  });
  deliver();
  join(thread);
}

// Either thread may be the one that destroys the function.
SCENARIO(blocking_with_captures) {
  make_objects();
  QThread thread;
  QObject worker;
  worker.moveToThread(&thread);
  thread.start();
  for (int i = 0, result = -1; i < 1000; ++i) {
    QMetaObject::invokeMethod(&worker, [i] { return i; }, Qt::BlockingQueuedConnection, &result);
    CHECK(result == i);
  }
  thread.quit(), thread.wait();
}

static volatile int data_finished;
SCENARIO(finished) {
  make_objects();
  const std::unique_ptr<QThread> thread(QThread::create([] { data_finished = 1, end_turn(); }));
  QObject::connect(thread.get(), &QThread::finished, receiver, arrive);
  thread->start();
  broken ? wait_for_turn(1) : deliver();
  KEEP(data_finished);
  thread->wait();
}

// The pool's thread is busy when the second task comes, so that no wake orders it.
template <class Start>
static void run_in_busy_pool(volatile int& data, Start start) {
  QThreadPool pool;
  pool.setMaxThreadCount(1);
  pool.start([] { end_turn(), wait_for_turn(2); });
  wait_for_turn(1);
  if (!broken) data = 1;
  start(pool);
  if (broken) data = 1;
  end_turn();
  pool.waitForDone();
  data = 3;
}

static volatile int data_runnable, data_function, data_future, data_map;
SCENARIO(runnable) {
  run_in_busy_pool(data_runnable, [](QThreadPool& pool) {
    pool.start(QRunnable::create([] { data_runnable = 2; }));
  });
}
SCENARIO(function) {
  run_in_busy_pool(data_function, [](QThreadPool& pool) {
    pool.start([kept = std::vector<int>(3)] { data_function = kept[0]; });
  });
}

SCENARIO(future) {
  QFuture<std::vector<int>> future = QtConcurrent::run([] {
    data_future = 1, end_turn();
    return std::vector<int>(3);
  });
  wait_for_turn(1);
  if (broken) KEEP(data_future);
  CHECK(future.result().size() == 3 && data_future == 1);
}

SCENARIO(map) {
  QThreadPool::globalInstance()->setMaxThreadCount(3);
  std::vector<int> values(1000);
  QtConcurrent::blockingMap(values, [](int& value) {
    end_turn(), wait_for_turn(2);
    if (broken) data_map = 1;
    value = 1;
  });
  CHECK(std::count(values.begin(), values.end(), 1) == 1000);
}

// Qt 5 and 6, from 5.14 on.
#include "libraries/dynamic_section.hpp"
#include "libraries/effects.hpp"
#include "libraries/known/known.hpp"
#include "libraries/mailboxes.hpp"
#include "threads/section.hpp"

namespace viewsan::rt::libraries {
namespace {

constexpr Operand kThis = argument(0);

// Queued calls. Qt shows each event to `on_event` just before it delivers it.

constexpr u16 kMetaCall = 43;
constexpr u16 kFutureCallOut = 180;
// These stand for all single-shot timers and all futures, whose events do not say which they are
// of.
constexpr Address kTimers = 1;
constexpr Address kFutures = 2;

void send(Address key, Topic topic) {
  observe([&](Thread& thread) { Mailbox::of(key, topic).send(thread); });
}

void receive(Address key, Topic topic) {
  observe([&](Thread& thread) { Mailbox::of(key, topic).receive(thread); });
}

struct MetaCallEvent {
  std::array<Address, 3> header;
  Address sender;     // Null for `invokeMethod`.
  Address semaphore;  // A blocking call's, which the destructor releases.
};

void answers(const Use& use) {
  const auto& event = *pointer_to<MetaCallEvent>(use.value);
  if (event.semaphore != 0) sends(use.of(event.sender));
}

constexpr Row kEventDeleted{"", {before(answers, kThis, done)}};

template <Size TypeOffset>
bool on_event(const Address* receiver_and_event) {
  const KeepErrno keep_errno;
  const Address event = receiver_and_event[1];
  const u16 type = *pointer_to<u16>(event + TypeOffset);
  receive(receiver_and_event[0], work);
  if (type == kFutureCallOut) receive(kFutures, work);
  if (type != kMetaCall) return false;
  const auto& call = *pointer_to<MetaCallEvent>(event);
  receive(call.sender != 0 ? call.sender : kTimers, work);
  if (call.semaphore != 0) follow_slot(call.header[0] + sizeof(Address), kEventDeleted);
  return false;
}

// The signals of Qt's own classes are emitted within the library, where only a spy sees them.
struct SignalSpy {
  void (*signal_begins)(Address sender);
  void* slot_begins;
  void (*signal_ends)(Address sender);
  void* slot_ends;
};

constexpr SignalSpy kSpy{[](Address sender) { send(sender, work); }, nullptr,
                         [](Address sender) { receive(sender, done); }, nullptr};

template <Size TypeOffset>
void watch_events(const DynamicSection& core) {
  if (const Address add = core.find("_ZN9QInternal16registerCallbackENS_8CallbackEPFbPPvE")) {
    pointer_to<bool(int, bool (*)(const Address*))>(add)(0, on_event<TypeOffset>);
  }
  if (const Address set =
          core.find("_Z32qt_register_signal_spy_callbacksP21QSignalSpyCallbackSet")) {
    pointer_to<void(const SignalSpy*)>(set)(&kSpy);
  }
}

template <Address Key>
void sends_to(const Use& use) {
  sends(use.of(Key));
}

constexpr Row invokes(const char* names, u8 receiver) {
  constexpr u8 kStackWords = 24;  // For up to eleven `QGenericArgument`s.
  return {names,
          {around(sends_within, argument(receiver), work), around(receives_within, kNothing, done),
           after(receives, kNothing, done)},
          nullptr,
          kStackWords};
}

// Threads. After `run`, a thread emits `finished`, deletes objects and then wakes its waiters.

VIEWSAN_TLS Address finishing_thread = 0;

void begins_to_finish(const Use& use) { finishing_thread = use.value; }

void wakes_waiters(const Use& use) {
  if (finishing_thread != 0) sends(use.of(finishing_thread));
}

constexpr u8 kThreadRun = 12;
constexpr Row kThreadRunning{
    "", {after(sends, kThis, work), after(sends, kThis, done), after(begins_to_finish, kThis)}};

// Pools. A runnable does not know its pool, so waiting for one counts as waiting for all.

constexpr Step kEndsWork = after(sends, kNothing, done);
constexpr Row kRunnableRunning{"", {before(receives, kThis, work), kEndsWork}};

// libstdc++'s `std::function` moves about, so it is known by the function that invokes it.
constexpr u8 kManager = 16;
constexpr u8 kInvoker = 24;

void receives_function(const Use& use) { receives(use.of(use.call.stub().function)); }
void sends_function(const Use& use) { sends(use.of(behind_stubs(use.value))); }

constexpr Row kFunctionRunning{"", {before(receives_function, kNothing, work), kEndsWork}};

constexpr Row hands_over_function(const char* names) {
  return {names,
          {before(follows_slot, argument(1).plus(kManager), &kFunctionRunning),
           before(follows_slot, argument(1).plus(kInvoker), &kFunctionRunning),
           before(sends_function, argument(1).field(kManager), work),
           before(sends_function, argument(1).field(kInvoker), work)}};
}

// A wait condition orders nothing by itself, but it has a mutex of its own inside.
constexpr Step kOwnMutex = around(ignores_sync, kNothing);

// The state that the copies of a future share.
constexpr Operand kFuture = kThis.field(8);

template <Size Extra>
constexpr auto with_common_rows(const Row (&own)[Extra]) {
  constexpr Row kCommon[] = {
      {"_ZN11QBasicMutex12lockInternalEv", {after(acquires_word, kThis)}},
      {"_ZN11QBasicMutex12lockInternalE*", {if_true(acquires_word, kThis)}},
      {"_ZN11QBasicMutex*unlockInternal*", {before(releases_word, kThis)}},
      {"_ZN15QRecursiveMutex7tryLockE*", {if_true(try_locks, kThis)}},
      {"_ZN15QRecursiveMutex6unlockEv _ZN14QReadWriteLock6unlockEv", {before(unlocks, kThis)}},
      {"_ZN14QReadWriteLock11lockForReadEv", {after(locks, kThis, kShared)}},
      {"_ZN14QReadWriteLock12lockForWriteEv", {after(locks, kThis)}},
      {"_ZN14QReadWriteLock14tryLockForReadE*", {if_true(try_locks, kThis, kShared)}},
      {"_ZN14QReadWriteLock15tryLockForWriteE*", {if_true(try_locks, kThis)}},
      {"_ZN6QMutexC* _ZN6QMutexD* _ZN15QRecursiveMutexD* _ZN14QReadWriteLockC* "
       "_ZN14QReadWriteLockD*",
       {before(ends_lock, kThis)}},
      {"_ZN14QWaitCondition4waitEP14QReadWriteLock*",
       {around(gives_up_lock, argument(1)), kOwnMutex}},
      {"_ZN14QWaitCondition7wake*", {kOwnMutex}},
      {"_ZN10QSemaphore7releaseEi", {before(releases, kThis)}},
      {"_ZN10QSemaphore7acquireEi _ZNK10QSemaphore9availableEv", {after(acquires, kThis)}},
      {"_ZN10QSemaphore10tryAcquireE*", {if_true(acquires, kThis)}},

      {"_ZN7QThread5startE*",
       {before(follows_slot, kThis.virtual_function(kThreadRun), &kThreadRunning)}},
      {"_ZN7QThread4waitE* _ZNK7QThread10isFinishedEv", {if_true(receives, kThis, done)}},
      {"_ZNK7QThread9isRunningEv", {after(receives, kThis, done)}},
      {"_ZN7QThread4quitEv _ZN7QThread4exitEi _ZN7QThread19requestInterruptionEv "
       "_ZN10QEventLoop4quitEv _ZN10QEventLoop4exitEi",
       {before(sends, kThis, setup)}},
      {"_ZN7QThread4execEv _ZN10QEventLoop4execE*", {after(receives, kThis, setup)}},
      {"_ZNK7QThread23isInterruptionRequestedEv", {if_true(receives, kThis, setup)}},
      {"_ZN16QCoreApplication4quitEv _ZN16QCoreApplication4exitEi",
       {before(sends, kNothing, setup)}},
      {"_ZN16QCoreApplication4execEv", {after(receives, kNothing, setup)}},

      // A signal's arguments are copied, and its event posted, somewhere within the call.
      {"_ZN11QMetaObject8activateE*",
       {before(receives, kThis, setup), around(sends_within, kThis, work),
        around(receives_within, kThis, done), after(receives, kThis, done)}},
      {"_ZN7QObject11connectImplE* _ZN7QObject7connectE*", {before(sends, argument(1), setup)}},
      invokes("_ZN11QMetaObject*invokeMethod*", 0),
      invokes("_ZNK11QMetaMethod6invokeE* _ZN11QMetaMethod10invokeImplE*", 1),
      {"_ZN16QCoreApplication9postEventE* _ZN7QObject11deleteLaterEv _ZN7QObject12moveToThreadE*",
       {before(sends, kThis, work)}},
      {"_ZN6QTimer*singleShot*", {before(sends_to<kTimers>, kNothing, work)}},

      {"_ZN11QThreadPool*tart*EP9QRunnable*",
       {before(follows_slot, argument(1).virtual_function(0), &kRunnableRunning),
        before(follows_slot, argument(1).virtual_function(2), &kRunnableRunning),
        before(sends, argument(1), work)}},
      hands_over_function("_ZN11QThreadPool*tart*ESt8function*"),
      {"_ZN11QThreadPool11waitForDoneE* _ZN11QThreadPoolD* _ZNK11QThreadPool17activeThreadCountEv",
       {after(receives, kNothing, done)}},

      {"_ZN20QFutureInterfaceBase*report* _ZN20QFutureInterfaceBase6cancelE* "
       "_ZN20QFutureInterfaceBase*setProgressValue*",
       {before(sends, kFuture, done), before(sends_to<kFutures>, kNothing, work)}},
      {"_ZN20QFutureInterfaceBase*waitFor* _ZNK20QFutureInterfaceBase*is* "
       "_ZNK20QFutureInterfaceBase10queryStateE* _ZNK20QFutureInterfaceBase11resultCountEv",
       {after(receives, kFuture, done)}},
      {"_ZNK20QFutureInterfaceBase6derefTEv",
       {before(sends, kFuture, owners), after(receives, kFuture, owners)}},
      {"_ZN20QFutureInterfaceBase15setContinuationE*",
       {before(sends, kFuture, owners), around(receives_within, kFuture, done)}},
      {"_ZNK20QFutureInterfaceBase15runContinuationEv _ZN20QFutureInterfaceBaseD*",
       {before(sends, kFuture, owners), around(receives_within, kFuture, owners)}},
  };
  std::array<Row, Extra + std::size(kCommon)> rows;
  std::ranges::copy(kCommon, std::ranges::copy(own, rows.begin()).out);
  return rows;
}

// `QBasicMutex` works inline on the word that `QMutex` leaves to the library.
constexpr auto kQt5Rows = with_common_rows({
    {"_ZN6QMutex4lockEv", {after(locks, kThis), after(acquires_word, kThis)}},
    {"_ZN6QMutex7tryLockEi", {if_true(try_locks, kThis), if_true(acquires_word, kThis)}},
    {"_ZN6QMutex6unlockEv", {before(unlocks, kThis), before(releases_word, kThis)}},
    {"_ZN14QWaitCondition4waitEP6QMutex*",
     {around(gives_up_lock, argument(1)), before(releases_word, argument(1)),
      after(acquires_word, argument(1)), kOwnMutex}},
});

constexpr auto kQt6Rows = with_common_rows({
    {"_ZN14QWaitCondition4waitEP6QMutex*",
     {around(gives_up_lock, argument(1), kAnnotated), before(releases_word, argument(1)),
      after(acquires_word, argument(1)), kOwnMutex}},
});

constexpr Row kCoreImports[] = {
    {"pthread_cond_broadcast", {before(wakes_waiters, kNothing, done)}},
};

// The threads of a map or a filter count themselves out inside the library.
constexpr u8 kEngineFinish = 4;
constexpr u8 kEngineThreadFunction = 5;
constexpr u8 kEngineAsynchronousFinish = 8;
constexpr Row kEngineWorking{"", {after(sends, kThis, done)}};
constexpr Row kEngineFinishing{"", {before(receives, kThis, done)}};

constexpr Row kConcurrentRows[] = {
    {"_ZN12QtConcurrent16ThreadEngineBase13startBlockingEv "
     "_ZN12QtConcurrent16ThreadEngineBase23acquireBarrierSemaphoreEv",
     {before(follows_slot, kThis.virtual_function(kEngineThreadFunction), &kEngineWorking),
      before(follows_slot, kThis.virtual_function(kEngineFinish), &kEngineFinishing),
      before(follows_slot, kThis.virtual_function(kEngineAsynchronousFinish), &kEngineFinishing),
      after(receives, kThis, done)}},
};

}  // namespace

constinit const Library kQt5{"libQt5Core.* libQt5Core-*", kQt5Rows, kCoreImports, nullptr,
                             watch_events<16>};
constinit const Library kQt6{"libQt6Core.* libQt6Core-*", kQt6Rows, kCoreImports, nullptr,
                             watch_events<8>};
constinit const Library kQtConcurrent{"libQt5Concurrent* libQt6Concurrent*", kConcurrentRows};

}  // namespace viewsan::rt::libraries

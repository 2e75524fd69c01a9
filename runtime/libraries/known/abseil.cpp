// Abseil. Each release has a namespace of its own, which the wildcards stand for.
#include "libraries/effects.hpp"
#include "libraries/known/known.hpp"
#include "libraries/mailboxes.hpp"

namespace viewsan::rt::libraries {
namespace {

constexpr Operand kThis = argument(0);
constexpr Operand kNotified = kThis.plus(8);
// Whichever thread is in the library evaluates the waiters' conditions, under the lock.
constexpr Step kConditions = around(ignores_accesses, kNothing);

constexpr Row kRows[] = {
    {"_ZN4absl*5Mutex4LockEv _ZN4absl*5Mutex4lockEv", {after(locks, kThis)}},
    {"_ZN4absl*5Mutex10ReaderLockEv _ZN4absl*5Mutex11lock_sharedEv",
     {after(locks, kThis, kShared)}},
    {"_ZN4absl*5Mutex7TryLockEv _ZN4absl*5Mutex8try_lockEv", {if_true(try_locks, kThis)}},
    {"_ZN4absl*5Mutex13ReaderTryLockEv _ZN4absl*5Mutex15try_lock_sharedEv",
     {if_true(try_locks, kThis, kShared)}},
    {"_ZN4absl*5Mutex6UnlockEv _ZN4absl*5Mutex6unlockEv _ZN4absl*5Mutex12ReaderUnlockEv "
     "_ZN4absl*5Mutex13unlock_sharedEv",
     {before(unlocks, kThis), kConditions}},
    {"_ZN4absl*5Mutex14LockWhenCommonE*",
     {kConditions, after(locks, kThis, shared_unless_argument(3))}},
    {"_ZN4absl*5Mutex*ReaderLockWhen*", {kConditions, after(locks, kThis, kShared)}},
    {"_ZN4absl*5Mutex*LockWhen*", {kConditions, after(locks, kThis)}},
    {"_ZN4absl*5Mutex*Await*", {around(gives_up_lock, kThis), kConditions}},
    {"_ZN4absl*5MutexD1Ev _ZN4absl*5MutexD2Ev _ZN4absl*5Mutex4DtorEv", {before(ends_lock, kThis)}},
    {"_ZN4absl*7CondVar*Wait*", {around(gives_up_lock, argument(1)), kConditions}},

    {"_ZN4absl*12Notification6NotifyEv", {before(releases_word, kNotified)}},
    {"_ZNK4absl*12Notification19WaitForNotificationEv", {after(acquires_word, kNotified)}},
    {"_ZNK4absl*12Notification*WaitForNotificationWith*", {if_true(acquires_word, kNotified)}},
    {"_ZN4absl*12Notification23HasBeenNotifiedInternalE*", {if_true(acquires_word, argument(0))}},
    {"_ZN4absl*15BlockingCounter14DecrementCountEv",
     {before(sends, kThis, done), if_true(receives, kThis, done)}},
    {"_ZN4absl*15BlockingCounter4WaitEv", {after(receives, kThis, done)}},
    {"_ZN4absl*7Barrier5BlockEv", {before(sends, kThis, done), after(receives, kThis, done)}},

    // The slow paths of `SpinLock` and `call_once`.
    {"_ZN4absl*8SpinLock8SlowLockEv _ZN4absl*12SpinLockWaitE*", {after(acquires_word, kThis)}},
};

}  // namespace

constinit const Library kAbseil{
    "libabsl_synchronization* libabsl_base* libabsl_spinlock_wait* libabseil_dll*", kRows};

}  // namespace viewsan::rt::libraries

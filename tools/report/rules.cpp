#include "tools/report/rules.hpp"

namespace viewsan::tools::report {
namespace {

constexpr Rule kRules[] = {
    {"DataRace", "Data race",
     "Two threads accessed the same memory, at least one of them wrote, and neither had seen the "
     "other's access.",
     "Hold one lock around both accesses, or publish the first with a release store that an "
     "acquire load reads before the second, or make both atomic."},
    {"UseAfterFree", "Use after free", "Memory was used after it had been freed.",
     "Free the memory only after its last user is done, or share its ownership."},
    {"BadFree", "Bad free",
     "Something was freed twice, without having been allocated, or in another way than it came.",
     "Give each block one owner, and give back the pointer that the allocation returned, with the "
     "function that matches."},
    {"ResourceLeak", "Resource leak",
     "Memory, a descriptor, a thread, a lock or another resource was never given back.",
     "Release it on every path, errors included, or give it to an owner that does."},
    {"DescriptorMisuse", "Descriptor misuse",
     "A descriptor was closed twice, used after its close, or closed while another thread could "
     "be using it.",
     "Close it once, after all its users are done: by then its number may name another file."},
    {"LockMisuse", "Lock misuse",
     "A lock was released by a thread that did not hold it, destroyed while held, taken again "
     "by its holder, or used when not initialised.",
     "Pair each lock with one unlock in the same thread, as a scoped guard does."},
    {"LockOrder", "Lock order that can deadlock",
     "Locks were taken in a cycle that some schedule can turn into a deadlock.",
     "Take these locks in one order everywhere, or all at once."},
    {"DeadlockedThreads", "Deadlock", "Threads waited for each other, and none could go on.",
     "Break the cycle: take locks in one order, and hold none that the awaited thread needs."},
    {"FatalSignal", "Crash", "The program received a fatal signal, or failed under exploration.",
     "Look first at the other findings of the same run, one of which may be the cause."},
    {"AccessWithoutPermission", "Access without permission",
     "A thread used a resource without holding a large enough share of it.",
     "Pass the share to the thread before it uses the resource, and collect all shares to write."},
    {"NoProgress", "Livelock", "Under some schedule, threads kept running without making progress.",
     "Replay the schedule, and look for the condition that no running thread can make true."},
    {"NotLinearizable", "Not linearizable",
     "No order of the calls that respects their timing gives the results of the sequential model.",
     "Start from the call that fits nowhere, and the calls that overlap it."},
    {"SignalUnsafeCall", "Unsafe call in a signal handler",
     "The handler of an asynchronous signal called a function that is not async-signal-safe.",
     "Let the handler only set a flag or write to a pipe, and do the work outside it."},
    {"OutOfBounds", "Out-of-bounds access",
     "An access reached outside a heap block, a local, a global or the elements of a container.",
     "Compare the index or the length with the object's size before the access."},
    {"UseAfterScope", "Use after scope",
     "A local was used after its block or function had ended, or a thread's memory after the "
     "thread had.",
     "Give the object a longer life, or wait for all its users before it ends."},
};
static_assert(std::size(kRules) == rt::kKindCount);

}  // namespace

const Rule& rule_for(rt::Kind kind) { return kRules[static_cast<rt::Size>(kind)]; }

}  // namespace viewsan::tools::report

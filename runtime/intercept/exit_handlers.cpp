// Registering an exit handler is ordered before its run: another thread may have built the static
// object that the exiting one destroys.
#include <sys/single_threaded.h>

#include <cstdlib>

#include "intercept/table.hpp"
#include "process/exit.hpp"
#include "sync/sync.hpp"

namespace viewsan::rt {
namespace {

template <class... Status>
struct ExitHandler {
  using Function = void (*)(Status..., void*);

  Function function;
  void* argument;
  Channel registration;

  static void run(Status... status, void* own) {
    auto* handler = static_cast<ExitHandler*>(own);
    observe([&](Thread& thread) { handler->registration.receive(thread); });
    handler->function(status..., handler->argument);
  }

  // Returns what to register instead. The record is a heap block of libc's, so that the argument
  // stays reachable.
  static std::pair<Function, void*> wrap(Function function, void* argument) {
    const Section thread;
    if (!thread || (thread->id == kMainThread && __libc_single_threaded != 0)) {
      return {function, argument};
    }
    auto* handler = new (std::malloc(sizeof(ExitHandler))) ExitHandler{function, argument, {}};
    handler->registration.send(*thread);
    return {run, handler};
  }
};

}  // namespace

VIEWSAN_WRAP(int, __cxa_atexit, void (*function)(void*), void* argument, void* module) {
  const auto [run, own] = ExitHandler<>::wrap(function, argument);
  return real(run, own, module);
}

VIEWSAN_WRAP(int, on_exit, void (*function)(int, void*), void* argument) {
  const auto [run, own] = ExitHandler<int>::wrap(function, argument);
  return real(run, own);
}

// These handlers have no argument to carry a record.
VIEWSAN_BEFORE(__cxa_at_quick_exit, Memory /*function*/) { quick_exit_handler_registering(); }

}  // namespace viewsan::rt

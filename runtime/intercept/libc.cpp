// The ordering of `atexit`.
#include <sys/single_threaded.h>

#include <cstdlib>

#include "intercept/table.hpp"
#include "sync/sync.hpp"

namespace viewsan::rt {
namespace {

// Another thread may have built the static object that the exiting one destroys.
struct ExitHandler {
  void (*function)(void*);
  void* argument;
  Channel registration;
};

void run_exit_handler(void* argument) {
  auto* handler = static_cast<ExitHandler*>(argument);
  observe([&](Thread& thread) { handler->registration.receive(thread); });
  handler->function(handler->argument);
}

}  // namespace

// The handler's record is a heap block of libc's, so that its argument stays reachable.
VIEWSAN_WRAP(int, __cxa_atexit, void (*function)(void*), void* argument, void* module) {
  ExitHandler* handler = nullptr;
  observe([&](Thread& thread) {
    if (thread.id == kMainThread && __libc_single_threaded != 0) return;
    handler = new (std::malloc(sizeof *handler)) ExitHandler{function, argument, {}};
    handler->registration.send(thread);
  });
  return handler == nullptr ? real(function, argument, module)
                            : real(run_exit_handler, handler, module);
}

}  // namespace viewsan::rt

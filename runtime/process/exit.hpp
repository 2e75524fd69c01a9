// When verdicts on leaks are due: at exit, at the end of a scope, and on request.
//
// A `stack_pointer` here has the thread's live frames above it, and its callee-saved registers too.
#pragma once

#include "threads/thread.hpp"

namespace viewsan::rt {

// Registers the final verdict so early that it comes after every static destructor.
void arrange_final_verdict();

void main_beginning(Address frame);
// Before the static destructors: gives detached threads their chance.
void exit_beginning(Address stack_pointer);
// A library may delete its key at exit, just before a thread would have run the key's destructor.
void key_deleting();
void quick_exit_handler_registering();
void quick_exit_beginning(int status);
// For `_exit`, which runs no leak check. Returns the status to end with.
int exiting_at_once(int status);

// Returns whether anything is leaked. After a final check there is none at exit.
bool check_leaks_now(Address stack_pointer, bool is_final);

ScopeId begin_leak_scope();
void end_leak_scope(ScopeId scope, Address stack_pointer);

}  // namespace viewsan::rt

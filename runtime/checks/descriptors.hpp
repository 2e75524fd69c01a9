// Descriptors: their entries in the ledger, their misuse, and the ordering that the kernel gives
// through them. One of unknown origin is adopted when a call on it succeeds.
#pragma once

#include "checks/caller.hpp"
#include "checks/closed_descriptors.hpp"
#include "checks/descriptor_sync.hpp"

namespace viewsan::rt {

void init_descriptors();
// Each descriptor has a word of memory, whose shadow keeps its uses.
Range shadow_word_of(int descriptor);

// These ignore a negative descriptor, and return the one they are given.
int descriptor_opened(int descriptor, DescriptorType type, const char* name, Caller caller);
int descriptor_duplicated(int descriptor, int original, Caller caller);
// After `dup2`. The number has not been closed, so its uses stay on record.
void descriptor_redirected(int descriptor, int original, Caller caller);
// libc has put another file behind the number.
void descriptor_reopened(int descriptor);
// Whether the program itself has put a file behind this one of the descriptors 0 to 2.
bool is_redirected(int standard_descriptor);
// For a socket pair: a write to one end is ordered before a read of the other.
void descriptor_pair_opened(const int* ends, const char* name, Caller caller);

// Before a call that uses the descriptor, and after one that failed with `EBADF`.
void descriptor_using(int descriptor, Caller caller);
void descriptor_refused(int descriptor, Caller caller);

// Before a write, and after a read that saw something.
void descriptor_sending(int descriptor, SocketAddress destination = {});
void descriptor_received(int descriptor);
// After a call that failed because the other end is closed.
void descriptor_hung_up(int descriptor);
// After a poll, which may be of an epoll instance.
void descriptor_polled(int descriptor);
// Before `connect`, and after a call that may have given the socket an address.
void descriptor_connecting(int descriptor, SocketAddress destination);
void descriptor_named(int descriptor);
// Before a file is locked or unlocked; before another descriptor takes the number; before the
// kernel makes a duplicate that will arrive without a word of its origin.
void descriptor_locking(int descriptor);
void descriptor_replacing(int descriptor, Caller caller);
void descriptor_passing(int descriptor);
// An epoll instance reports `key` for what it sees of `descriptor`.
void descriptor_watched(int epoll, int descriptor, u64 key);
void descriptor_unwatched(int epoll, int descriptor);
void watched_descriptor_ready(int epoll, u64 key);

// Before the descriptor is closed.
void descriptor_closing(int descriptor, Caller caller);
void descriptors_closing(unsigned first, unsigned last, Caller caller);
// Before a `close` call, which may be a second one.
void close_called(int descriptor, Caller caller);

}  // namespace viewsan::rt

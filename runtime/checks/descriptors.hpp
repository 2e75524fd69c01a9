// Descriptors: their entries in the ledger, their misuse, and the ordering that the kernel gives
// through them. One of unknown origin is adopted when a call on it succeeds.
#pragma once

#include "checks/caller.hpp"

namespace viewsan::rt {

// What a write to a descriptor is ordered before.
enum class Wiring : u8 {
  file,     // Reads of the same file or FIFO.
  itself,   // Reads of this descriptor and its duplicates.
  socket,   // Reads of any socket: its peer is not known.
  signals,  // Nothing; but sending a signal is ordered before reads of this.
};

void init_descriptors();
// Each descriptor has a word of memory, whose shadow keeps its uses.
Range shadow_word_of(int descriptor);

// These ignore a negative descriptor, and return the one they are given.
int descriptor_opened(int descriptor, Wiring wiring, const char* name, Caller caller);
int descriptor_duplicated(int descriptor, int original, Caller caller);
// A write to one is ordered before a read of the other.
void descriptor_pair_opened(const int* ends, const char* name, Caller caller);

// Before a call that uses the descriptor, and after one that failed with `EBADF`.
void descriptor_using(int descriptor, Caller caller);
void descriptor_refused(int descriptor, Caller caller);

// Before a write, and after a read or a poll that saw something.
void descriptor_sending(int descriptor);
void descriptor_received(int descriptor);
// An epoll instance reports `key` for what it sees of `descriptor`.
void descriptor_watched(int epoll, int descriptor, u64 key);
void watched_descriptor_ready(int epoll, u64 key);

// Before the descriptor is closed.
void descriptor_closing(int descriptor, Caller caller);
void descriptors_closing(unsigned first, unsigned last, Caller caller);
// Before a `close` call, which may be a second one.
void close_called(int descriptor, Caller caller);

// A second close is only suspected until it is clear that it is no part of a sweep.
void report_suspected_closes();
void forget_suspected_closes();

}  // namespace viewsan::rt

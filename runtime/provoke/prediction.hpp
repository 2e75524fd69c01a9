// Finds pairs. An access makes one with a record that it conflicts with and has seen, unless a
// common lock or the starts and joins of threads keep the two from racing in every run. A common
// lock does not excuse a free, which must also come last.
//
// Every other order counts as luck, whatever made it: a lock, an atomic, a pipe. Most pairs are
// therefore proper hand-overs. A pair is never a report, and a wrong one costs only a pause.
#pragma once

#include "provoke/sampler.hpp"

namespace viewsan::rt::provoke {

struct Look {
  Range range;
  AccessKind kind;
  Site site;
  Hazard hazard;
};

// Before the access replaces the records.
void predict(Board& board, Sampler& sampler, Thread& thread, const Look& look);
void predict_deadlock(Board& board, std::span<const StackId> edges);

}  // namespace viewsan::rt::provoke

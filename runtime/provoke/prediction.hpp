// Finds pairs. An access makes one with a record that it conflicts with and has seen, unless a
// common lock or the starts and joins of threads keep the two from racing in every run. A common
// lock does not excuse a free, which must also come last.
//
// Every other order counts as luck, whatever made it: a lock, an atomic, a pipe. Most pairs are
// therefore proper hand-overs. A pair is never a report, and a wrong one costs only a pause.
#pragma once

#include "provoke/replaced.hpp"
#include "provoke/sampler.hpp"

namespace viewsan::rt::provoke {

struct Look {
  Range range;
  AccessKind kind;
  Site site;
  Hazard hazard;
};

class Predictor {
 public:
  Predictor(Board& board, Sampler& sampler) : board_(board), sampler_(sampler) {}

  // Before the access replaces the records.
  void look_at(Thread& thread, const Look& look);
  void found_cycle(std::span<const StackId> edges);

 private:
  void pair_up(const Earlier& earlier, const Look& look, const Actor& actor,
               const Context& context);

  Board& board_;
  Sampler& sampler_;
  Replaced replaced_;
};

}  // namespace viewsan::rt::provoke

// Names for addresses, from llvm-symbolizer.
#pragma once

#include <span>

#include "report/finding.hpp"

namespace viewsan::rt {

inline constexpr Size kMostFrames = 64;

// Each code address lies just past the instruction that it stands for.
Stack symbolize(std::span<const Address> code_addresses);

struct Global {
  std::string name;
  Range extent;
};

std::optional<Global> global_at(Address address);

// The runtime's only lasting descriptor, or a negative number.
int symbolizer_descriptor();
// For a forked child, and for a program that wants the descriptor's number.
void stop_symbolizer();
// After addresses have passed to another module.
void forget_symbols();

}  // namespace viewsan::rt

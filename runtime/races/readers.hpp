// The threads that have a sheet open for a line.
#pragma once

#include "races/sheet.hpp"

namespace viewsan::rt {

class Readers {
 public:
  static void init();
  // Gives the thread its sheets, unless it has them.
  static void enrol(Thread& thread);

  // At least those that are open in any sheet.
  Granules granules() const { return granules_; }
  // Whoever has seen this has seen every write to those granules, and so may open them.
  Time writes() const { return writes_; }

  // `writes` stands for the writes to the granules.
  void open(Thread& reader, Address address, Granules granules, Time writes);
  // All of one thread's sheet.
  void close(Thread& reader, Address address, Spill& spill);
  // Some granules of every sheet.
  void close(Address address, Granules granules, Spill& spill, const Obsolete& obsolete);

 private:
  SmallVector<u16, 4> numbers_;
  Time writes_;
  Granules granules_ = 0;
};

}  // namespace viewsan::rt

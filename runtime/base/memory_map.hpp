// Which parts of the address space can be read, as of the moment when the map was made.
// /proc makes the answers quicker and tighter, but they are safe without it.
#pragma once

#include <vector>

#include "base/types.hpp"

namespace viewsan::rt {

class MemoryMap {
 public:
  MemoryMap();
  MemoryMap(const MemoryMap&) = delete;
  ~MemoryMap();

  // The parts of `range` that are safe to read and may hold something that the program wrote.
  std::vector<Range> written_parts(Range range) const;

 private:
  struct Area {
    Range extent;
    bool readable;
    bool file_backed;
  };

  void add_resident(Range range, std::vector<Range>& parts) const;
  void find_touched(Range pages, std::vector<u64>& touched) const;

  std::vector<Area> areas_;
  long page_table_;
  bool is_swapping_ = false;
};

// Asks without touching the memory, so it cannot fault.
bool kernel_can_read(Address address);

// The lowest address from which all is mapped up to `end`.
Address start_of_mapped(Address end);

}  // namespace viewsan::rt

// The pages behind the cells. They cost nothing until they are touched, which suits memory that is
// used sparsely. Where it turns out to be used densely, faults and misses in the address
// translation cost more than whole pages would.
#pragma once

#include "base/types.hpp"

namespace viewsan::rt {

void init_pages();
// The program's memory there is the runtime's to lay out, so it may get huge pages as well.
void allow_huge_pages_in(Range arena);

// A block has got cells of its own, or has given them up.
void note_expansion(Address block);
void note_collapse(Address block);

// Gives back the cells of whole regions. They must be empty.
void discard_cells(Range regions);

}  // namespace viewsan::rt

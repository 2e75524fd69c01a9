// What a store leaves at an atomic beside its value. An exploration keeps one for every store, and
// puts an old one back for the length of an operation that reads from it.
#pragma once

#include "model/view.hpp"

namespace viewsan::rt {

struct StoreImage {
  StoredView stored;
  // Names the store. Zero when none has been made since a plain write or the start of the memory.
  u64 identity = 0;
};

// Each takes an atomic that lies within one block.
u64 latest_store_identity(Range atomic);
void read_store_image(Range atomic, StoreImage& image);
void write_store_image(Range atomic, const StoreImage& image);

}  // namespace viewsan::rt

// Hands out chunks and takes them back. A freed chunk waits in quarantine before it is used again,
// so that a late access finds it freed.
#pragma once

#include "resources/size_classes.hpp"
#include "resources/spans.hpp"

namespace viewsan::rt {

struct Request {
  Size size;
  Size alignment = kHeapAlignment;  // A power of two.
  bool zeroed = false;
  bool growing = false;  // Leave room to grow in place.
};

void init_heap();

// The chunk is not live yet. `thread` is null for a call from outside any section.
Chunk take_chunk(Thread* thread, const Request& request);
void quarantine(Thread* thread, const Chunk& chunk);

struct HeapUsage {
  Size carved = 0;  // All that has ever been cut into chunks.
  Size live = 0;    // In the chunks of live blocks.
};

// Stops the world, and visits every block.
HeapUsage heap_usage();

}  // namespace viewsan::rt

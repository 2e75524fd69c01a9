// Hands out chunks and takes them back. A freed chunk waits in quarantine before it is used again,
// so that a late access finds it freed.
#pragma once

#include <optional>

#include "resources/size_classes.hpp"
#include "resources/spans.hpp"

namespace viewsan::rt {

struct Request {
  Size size;
  Size alignment = kHeapAlignment;  // A power of two.
  bool zeroed = false;
  bool growing = false;  // Leave room to grow in place.
  Way way{Family::malloc, 0};
};

void init_heap();
// Once the options have been read.
void configure_heap();

// The size class of the chunk that serves a request, with its red zone. None for a large one.
std::optional<Size> small_class_for(const Request& request);

// The chunk is not live yet, and may not be touched. `thread` is null for a call from outside any
// section.
Chunk take_chunk(Thread* thread, const Request& request);
void quarantine(Thread* thread, const Chunk& chunk);

struct HeapUsage {
  Size carved = 0;  // All that has ever been cut into chunks.
  Size live = 0;    // In the chunks of live blocks.
};

// Stops the world, and visits every block.
HeapUsage heap_usage();

}  // namespace viewsan::rt

#include "libraries/openmp/thread_data.hpp"

#include "base/link_maps.hpp"
#include "base/modules.hpp"
#include "libc/threads.hpp"
#include "resources/spans.hpp"

namespace viewsan::rt::libraries::openmp {
namespace {

// Enough for a thread-local pointer to an object that holds a container.
constexpr int kLongestChain = 2;
constexpr Size kLongestSearch = 4 * kKiB;

constinit Range library;

bool leads_to(Range words, Address byte, int links) {
  words = {round_up(words.begin, sizeof(Address)),
           std::min(words.end, words.begin + kLongestSearch)};
  for (; words.begin + sizeof(Address) <= words.end; words.begin += sizeof(Address)) {
    const Chunk chunk = spans.chunk_at(*pointer_to<Address>(words.begin));
    if (!chunk || chunk.block->state != BlockState::live) continue;
    if (chunk.used().contains(byte)) return true;
    if (links > 1 && leads_to(chunk.used(), byte, links - 1)) return true;
  }
  return false;
}

}  // namespace

bool is_thread_local(Address byte) {
  const bool is_on_heap = static_cast<bool>(spans.chunk_at(byte));
  for (const Module& module : loaded_modules()) {
    if (module.tls.contains(byte)) return true;
    if (is_on_heap && module.role == ModuleRole::program &&
        !library.contains(module.extent.begin) && leads_to(module.tls, byte, kLongestChain)) {
      return true;
    }
  }
  // The values of `pthread_setspecific`.
  return is_on_heap && leads_to(mapped_prefix(libc::thread_descriptor(thread_pointer())), byte, 1);
}

bool is_in_library_pool(Address byte) {
  const Chunk chunk = library.empty() ? Chunk() : spans.chunk_at(byte);
  return chunk && library.contains(innermost_address(chunk.block->acquisition.stack));
}

// A library that is linked into the executable cannot be told from the program.
void note_library(Address code) {
  const std::optional<LinkMap> map = LinkMap::at(code);
  if (map && map->entry->l_name[0] != 0) library = map->extent;
}

}  // namespace viewsan::rt::libraries::openmp

#include "resources/reachability.hpp"

#include <cstdio>
#include <cstring>

#include "libc/streams.hpp"

namespace viewsan::rt {
namespace {

// Lock-free structures and interpreters keep tags in the bits that no address uses.
Address untagged(Address word) { return word % (Address{1} << 47); }

// A block that has no page to itself cannot have been protected.
bool is_safe_to_read(Chunk chunk) { return chunk.span->chunk_size < kPageSize; }

void mark(Chunk chunk, Reach reach) { chunk.block->mark = static_cast<u8>(reach); }

ModuleRole allocator_of(Chunk chunk) {
  const StackId stack = chunk.block->acquisition.stack;
  return stack == kEmptyStack ? ModuleRole::runtime : role_at(innermost_address(stack));
}

const Resource* around(const std::vector<const Resource*>& sorted, Address pointer) {
  const auto later = std::ranges::upper_bound(sorted, pointer, {}, &Resource::handle);
  if (later == sorted.begin()) return nullptr;
  const Resource* resource = *std::prev(later);
  return resource->handle == pointer || resource->memory().contains(pointer) ? resource : nullptr;
}

}  // namespace

Reachability::Reachability(const Roots& roots, const std::vector<Resource>& resources,
                           Stride stride)
    : stride_(stride), descriptors_(resources) {
  index(resources);
  std::vector<Range> c_library = roots.c_library;
  spans.for_each_live_chunk([&](Chunk chunk) {
    const ModuleRole allocator = allocator_of(chunk);
    // The loader's blocks hang off the stacks of finished threads too, which glibc keeps unseen.
    const bool is_system_root = allocator == ModuleRole::loader || allocator == ModuleRole::runtime;
    mark(chunk, is_system_root ? Reach::given : Reach::lost);
    if (is_system_root) c_library.push_back(chunk.used());
    if (allocator == ModuleRole::loader) pending_.push_back({chunk.used(), Owner::program, false});
    if (!is_system_root && !chunk.block->acquisition.is_owed()) reach(chunk.begin);
  });
  search_system(roots.cxx_library, true);
  search_system(c_library, false);
  search_program(roots);
}

void Reachability::index(const std::vector<Resource>& resources) {
  Range targets = spans.extent();
  for (const Resource& resource : resources) {
    for (const Range memory : {resource.memory(), resource.origin}) {
      if (memory.begin == 0 || (memory.empty() && resource.type != ResourceType::pool_block))
        continue;
      targets = {std::min(targets.begin, memory.begin), std::max(targets.end, memory.end)};
    }
    if (resource.type == ResourceType::pool_block) {
      pool_blocks_.push_back(&resource);
    } else if (resource.type == ResourceType::mapping) {
      mappings_.push_back(&resource);
      mappings_by_origin_.emplace(resource.origin.begin, &resource);
    } else if (resource.type == ResourceType::stream) {
      streams_.insert(resource.handle);
      for (const Address link : libc::links_of_stream(resource.handle)) stream_links_.insert(link);
    }
  }
  stream_links_.insert(libc::stream_list_head());
  targets_ = {targets.begin, targets.size() + 1};
}

// A pointer just past the end counts: `new T[0]` gives one.
Chunk Reachability::chunk_for(Address pointer) const {
  const Chunk chunk = spans.chunk_at(pointer);
  return chunk && chunk.block->state == BlockState::live && pointer <= chunk.used().end ? chunk
                                                                                        : Chunk();
}

// libc's lists of open streams would keep every stream reachable. Its only other pointers to the
// program's streams are the three standard ones, which the program may assign.
bool Reachability::is_stream_link(Address word) const {
  return stream_links_.contains(word) ||
         (role_at(word) == ModuleRole::c_library && word != address_of(&stdin) &&
          word != address_of(&stdout) && word != address_of(&stderr));
}

template <class Visit>
void Reachability::scan(const Pending& pending, Visit visit) {
  const bool may_link_streams = pending.owner == Owner::system || pending.owner == Owner::lost;
  const auto scan_part = [&](Range part) {
    const bool is_aligned = stride_ == Stride::aligned_words || pending.owner == Owner::system;
    if (descriptors_.seeks_any()) {
      if (pending.owner == Owner::frame) descriptors_.search_frames(part);
      if (pending.owner == Owner::program) descriptors_.search_memory(part, is_aligned ? 4 : 1);
    }
    const Size step = is_aligned ? 8 : 1;
    const Interval targets = targets_;
    for (Address word = round_up(part.begin, step); word + 8 <= part.end; word += step) {
      Address value = 0;
      std::memcpy(&value, pointer_to(word), sizeof value);
      value = untagged(value);
      if (!targets.contains(value)) continue;
      if (may_link_streams && streams_.contains(value) && is_stream_link(word)) continue;
      if (may_link_streams && streams_.contains(libc::stream_with_link_at(value))) continue;
      visit(value);
    }
  };
  if (pending.is_safe) return scan_part(pending.memory);
  for (const Range part : map_.written_parts(pending.memory)) scan_part(part);
}

void Reachability::reach(Address pointer) {
  if (!mappings_.empty() || !pool_blocks_.empty()) reach_region(pointer);
  const Chunk chunk = chunk_for(pointer);
  if (!chunk) return reach_local(pointer);
  if (reach_of(chunk) != Reach::lost) return;
  mark(chunk, Reach::reached);
  const bool is_programs = (!descriptors_.seeks_any() && streams_.empty()) ||
                           allocator_of(chunk) != ModuleRole::c_library;
  pending_.push_back(
      {chunk.used(), is_programs ? Owner::program : Owner::system, is_safe_to_read(chunk)});
}

// A local that the runtime has lent is part of its frame, which holds its address.
void Reachability::reach_local(Address pointer) {
  const Local* local = locals_around(pointer)[0];
  if (local != nullptr && local->state == Local::State::open && pointer <= local->extent().end &&
      reached_locals_.insert(local).second) {
    pending_.push_back({local->extent(), Owner::frame, local->size < kPageSize});
  }
}

// A pointer to any part of what one call mapped, or just past it, reaches all that is left of it.
void Reachability::reach_region(Address pointer) {
  if (const Resource* block = around(pool_blocks_, pointer)) reached_.insert(block);
  const Resource* mapping = around(mappings_, pointer);
  if (mapping == nullptr) {
    const auto later = mappings_by_origin_.upper_bound(pointer);
    if (later == mappings_by_origin_.begin()) return;
    mapping = std::prev(later)->second;
    if (pointer > mapping->origin.end) return;
  }
  for (; mapping != nullptr && !reached_.contains(mapping); mapping = merged_with(*mapping)) {
    const auto [first, last] = mappings_by_origin_.equal_range(mapping->origin.begin);
    for (const auto& [origin, part] : std::ranges::subrange(first, last)) {
      if (reached_.insert(part).second) pending_.push_back({part->memory(), Owner::program, false});
    }
  }
}

// A library's own allocator, such as Abseil's, joins mappings that happen to be neighbours into one
// free block, and keeps a pointer only to the lower.
const Resource* Reachability::merged_with(const Resource& mapping) const {
  const Resource* next = around(mappings_, mapping.origin.end);
  const bool may_be_merged =
      next != nullptr && mapping.is_by_prebuilt_code && next->is_by_prebuilt_code &&
      innermost_address(mapping.acquisition.stack) == innermost_address(next->acquisition.stack);
  return may_be_merged ? next : nullptr;
}

// `operator new` makes the program's blocks look like the C++ library's, so those are the library's
// only when its own data leads to them.
void Reachability::search_system(const std::vector<Range>& roots, bool follows_cxx_library) {
  for (std::vector<Range> pending = roots; !pending.empty();) {
    const Range memory = pending.back();
    pending.pop_back();
    scan({memory, Owner::system, false}, [&](Address pointer) {
      const Chunk chunk = chunk_for(pointer);
      // The start of one of the system's own mappings is also the end of the one below it.
      if (!chunk && around(mappings_, pointer) == nullptr &&
          around(pool_blocks_, pointer) == nullptr) {
        return;
      }
      const ModuleRole allocator = chunk ? allocator_of(chunk) : ModuleRole::program;
      const bool is_systems = allocator == ModuleRole::c_library ||
                              (allocator == ModuleRole::cxx_library && follows_cxx_library);
      if (!is_systems || reach_of(chunk) != Reach::lost || streams_.contains(chunk.begin)) {
        return reach(pointer);
      }
      mark(chunk, Reach::given);
      pending.push_back(chunk.used());
      if (allocator == ModuleRole::cxx_library)
        pending_.push_back({chunk.used(), Owner::program, false});
    });
  }
}

void Reachability::search_program(const Roots& roots) {
  for (const Range root : roots.program) pending_.push_back({root, Owner::program, false});
  for (const Range root : roots.frames) pending_.push_back({root, Owner::frame, false});
  for (const Resource* mapping : mappings_) {
    if (!mapping->acquisition.is_owed()) reach(mapping->handle);
  }
  for (const Address value : roots.values) {
    reach(untagged(value));
    descriptors_.note_register(value);
  }
  while (!pending_.empty()) {
    const Pending next = pending_.back();
    pending_.pop_back();
    scan(next, [&](Address pointer) { reach(pointer); });
  }
}

bool Reachability::reaches(const Resource& resource) const {
  return resource.type == ResourceType::descriptor ? descriptors_.holds(resource)
                                                   : reached_.contains(&resource);
}

// `claim` says whether to go on through a block.
template <class Claim>
void Reachability::flood(Chunk start, Claim claim) {
  pending_.push_back({start.used(), Owner::lost, is_safe_to_read(start)});
  while (!pending_.empty()) {
    const Pending next = pending_.back();
    pending_.pop_back();
    scan(next, [&](Address pointer) {
      const Chunk chunk = chunk_for(pointer);
      if (!chunk || chunk.block == start.block || !claim(chunk)) return;
      pending_.push_back({chunk.used(), Owner::lost, is_safe_to_read(chunk)});
    });
  }
}

void Reachability::find_lost_roots() {
  spans.for_each_live_chunk([&](Chunk root) {
    if (reach_of(root) != Reach::lost) return;
    mark(root, Reach::lost_root);
    flood(root, [](Chunk chunk) {
      const Reach reach = reach_of(chunk);
      if (reach == Reach::lost || reach == Reach::lost_root) mark(chunk, Reach::hanging);
      return reach == Reach::lost;
    });
  });
}

void Reachability::for_each_hanging(Chunk root, const std::function<void(Chunk)>& visit) {
  flood(root, [&](Chunk chunk) {
    if (reach_of(chunk) != Reach::hanging) return false;
    mark(chunk, Reach::attributed);
    visit(chunk);
    return true;
  });
}

}  // namespace viewsan::rt

// A conservative search from the roots through heap blocks and mappings, while the world is
// stopped.
#pragma once

#include <functional>
#include <unordered_set>

#include "base/memory_map.hpp"
#include "resources/held_descriptors.hpp"
#include "resources/locals.hpp"
#include "resources/roots.hpp"
#include "resources/spans.hpp"

namespace viewsan::rt {

enum class Reach : u8 {
  lost,
  given,    // Part of what the C and C++ libraries keep for themselves.
  reached,  // By the program.
  lost_root,
  hanging,     // Lost, and pointed to by something else that is lost.
  attributed,  // Likewise, and already counted with its root.
};

// Where pointers are looked for. A packed record may have one at any byte, but looking takes
// longer.
enum class Stride : u8 { aligned_words, all_bytes };

class Reachability {
 public:
  Reachability(const Roots& roots, const std::vector<Resource>& resources, Stride stride);

  static Reach reach_of(Chunk chunk) { return static_cast<Reach>(chunk.block->mark); }
  // For a descriptor, a mapping or a pool block among the resources that were given.
  bool reaches(const Resource& resource) const;

  // Divides the lost blocks into roots and what hangs off them. A lost cycle has one root.
  void find_lost_roots();
  // Visits the blocks that hang off a root, other than those visited for an earlier root.
  void for_each_hanging(Chunk root, const std::function<void(Chunk)>& visit);

 private:
  // Only the program's reachable memory and its frames hold descriptors.
  enum class Owner : u8 { system, program, frame, lost };

  struct Pending {
    Range memory;
    Owner owner;
    bool is_safe;  // To read without a look at the memory map.
  };

  void index(const std::vector<Resource>& resources);
  void search_system(const std::vector<Range>& roots, bool follows_cxx_library);
  void search_program(const Roots& roots);
  void reach(Address pointer);
  void reach_local(Address pointer);
  void reach_region(Address pointer);
  const Resource* merged_with(const Resource& mapping) const;
  bool is_stream_link(Address word) const;
  Chunk chunk_for(Address pointer) const;
  template <class Visit>
  void scan(const Pending& pending, Visit visit);
  template <class Claim>
  void flood(Chunk start, Claim claim);

  Stride stride_;
  MemoryMap map_;
  Interval targets_;  // Covers all that a pointer can reach.
  std::vector<Pending> pending_;
  std::vector<const Resource*> mappings_;
  std::vector<const Resource*> pool_blocks_;
  std::multimap<Address, const Resource*> mappings_by_origin_;
  std::unordered_set<const Resource*> reached_;
  std::unordered_set<const Local*> reached_locals_;
  std::unordered_set<Address> stream_links_;
  std::unordered_set<Address> streams_;
  HeldDescriptors descriptors_;
};

}  // namespace viewsan::rt

// Iron's accounting: every acquisition is entered once, and struck out once, by any thread.
//
// The entries of heap blocks lie beside the heap, and those of threads and of the locks that
// running threads hold lie in the thread registry, where the hot paths find them. All have an
// `Acquisition`, and `find_leaks` judges them together.
#pragma once

#include <map>

#include "base/lock.hpp"
#include "threads/thread.hpp"

namespace viewsan::rt {

enum class ResourceType : u8 { heap, descriptor, stream, mapping, thread, lock, pool_block, user };

// When a descriptor was opened, and what its thread had seen by then.
struct OpeningTime {
  Time time;
  View seen;
};

struct Resource {
  ResourceType type = ResourceType::heap;
  Address handle = 0;
  Acquisition acquisition{};
  std::string kind{};    // A singular noun. The user's own resources are also told apart by it.
  std::string detail{};  // A path, say.
  Size size = 0;         // For memory, which starts at `handle`.
  Range origin{};        // For a mapping, all of what it was first mapped with.
  // For a descriptor, unless the program or unchecked code may have had its number beforehand.
  std::optional<OpeningTime> opening{};
  bool is_by_prebuilt_code = false;  // For a mapping.

  Range memory() const { return {handle, handle + size}; }
};

class Ledger {
 public:
  // Returns the entry that had this handle, which the new one replaces.
  std::optional<Resource> enter(Resource resource);
  std::optional<Resource> strike(ResourceType type, Address handle, std::string_view kind = {});

  // Strikes out the parts of mappings or pool blocks that lie in `range`, and returns them.
  std::vector<Resource> strike_range(ResourceType type, Range range);
  std::optional<Resource> find(ResourceType type, Address handle) const;
  std::optional<Resource> around(ResourceType type, Address address) const;

  // Applies `change` to the acquisitions of everything with this handle.
  template <class Change>
  void amend(Address handle, Change change) {
    const std::lock_guard guard(lock_);
    for (auto type = ResourceType::heap; type <= ResourceType::user;
         type = static_cast<ResourceType>(static_cast<u8>(type) + 1)) {
      for (auto entry = entries_.lower_bound({type, handle, ""});
           entry != entries_.end() && entry->second.type == type && entry->second.handle == handle;
           ++entry) {
        change(entry->second.acquisition);
      }
    }
  }

  std::vector<Resource> entries() const;
  u64 entries_made() const { return entries_made_; }

 private:
  using Key = std::tuple<ResourceType, Address, std::string>;
  using Entries = std::map<Key, Resource>;

  static Key key_of(ResourceType type, Address handle, std::string_view kind) {
    return {type, handle, std::string(type == ResourceType::user ? kind : "")};
  }
  Entries::const_iterator first_ending_after(ResourceType type, Address address) const;

  mutable Lock lock_;
  Entries entries_;
  std::atomic<u64> entries_made_ = 0;
};

Ledger& ledger();

}  // namespace viewsan::rt

#include "base/functions.hpp"

#include <dlfcn.h>

#include <array>
#include <span>

namespace viewsan::rt {
namespace {

// `.eh_frame_hdr`, in the encoding that linkers use. Addresses are relative to its start.
struct Index {
  struct Entry {
    std::int32_t function;
    std::int32_t description;
  };
  static constexpr u32 kUsualEncoding = 0x3B'03'1B'01;

  u32 encoding;
  std::int32_t tables;
  u32 count;

  Address function_of(Entry entry) const { return address_of(this) + entry.function; }
  std::span<const Entry> entries() const {
    return {pointer_to<const Entry>(address_of(this + 1)), count};
  }
};

// Up to the start of the next function. Empty when there is no index.
Range function_around(Address address) {
  dl_find_object module{};
  if (_dl_find_object(pointer_to(address), &module) != 0) return {};
  const auto* index = static_cast<const Index*>(module.dlfo_eh_frame);
  if (index == nullptr || index->encoding != Index::kUsualEncoding) return {};
  const std::span entries = index->entries();
  const auto next = std::ranges::upper_bound(
      entries, address, {}, [&](Index::Entry entry) { return index->function_of(entry); });
  if (next == entries.begin()) return {};
  return {index->function_of(next[-1]),
          next == entries.end() ? address_of(module.dlfo_map_end) : index->function_of(*next)};
}

// An unloaded module's addresses go to no other, so these never go stale.
VIEWSAN_TLS std::array<Range, 16> recent_functions{};

}  // namespace

bool in_same_function(Address known, Address other) {
  constexpr Size kLargestFunction = 16 * kMiB;
  if (other - known + kLargestFunction > 2 * kLargestFunction) return false;
  Range& recent = recent_functions[known / 16 % recent_functions.size()];
  if (!recent.contains(known - 1)) recent = function_around(known - 1);
  return recent.contains(other - 1);
}

}  // namespace viewsan::rt

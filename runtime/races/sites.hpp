// Small numbers for the code addresses of accesses, given out as they first run. Shadow memory
// keeps one with each access, which is how a report names the line of an access of any age.
#pragma once

#include <array>
#include <atomic>
#include <viewsan/contract.hpp>

#include "base/types.hpp"

namespace viewsan::rt {

using Site = u32;
using Bytes = u8;  // A set of the bytes of one granule.

inline constexpr Site kNoSite = 0;
// A site from here on does not fit in a cell. Its accesses are exact all the same, but slower.
inline constexpr Site kCellSiteCount = contract::kSiteMask >> contract::kSiteShift;

class Sites {
 public:
  void init();

  VIEWSAN_INLINE Site of(Address code_address) {
    const u64 entry = recent_[code_address % kRecent].load(std::memory_order_acquire);
    if (entry >> kRecentSiteBits != key_of(code_address)) [[unlikely]] {
      return look_up(code_address);
    }
    return entry % (1U << kRecentSiteBits);
  }

  // One site that stands for `old_site` on some bytes of a granule and `new_site` on others, as
  // when a thread sets two neighbouring fields. `kNoSite` when there is no room for another.
  Site mix(Site old_site, Bytes old_bytes, Site new_site, Bytes new_bytes);

  // The plain site that `site` stands for at a byte.
  Site at_byte(Site site, Address byte) const;
  Address code_address(Site plain_site) const { return addresses_[plain_site]; }

 private:
  static constexpr Size kBuckets = 1U << 23;
  static constexpr Size kRecent = 1U << 14;
  static constexpr unsigned kRecentSiteBits = 22;

  // Neighbouring code shares a page of the index. Two calls are at least five bytes apart.
  static Size bucket(Address code_address) { return code_address / 4 % kBuckets; }
  // Never zero, which is what an unused entry has.
  static u64 key_of(Address code_address) { return (code_address / kRecent) + 1; }
  Site look_up(Address code_address);
  Site find_or_add(Address code_address);
  Site add(Address meaning);
  Site find_or_add_mix(Site old_site, Bytes old_bytes, Site new_site, Bytes new_bytes);

  std::atomic<Site>* index_ = nullptr;
  Address* addresses_ = nullptr;
  std::atomic<u64>* recent_mixes_ = nullptr;
  Site count_ = 0;
  // The rest of a code address, and its site.
  std::array<std::atomic<u64>, kRecent> recent_{};
};

extern constinit Sites sites;

}  // namespace viewsan::rt

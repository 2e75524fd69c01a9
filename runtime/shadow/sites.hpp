// Small numbers for the code addresses of accesses, given out as they first run. Shadow memory
// keeps one with each access, which is how a report names the line of an access of any age.
#pragma once

#include <array>
#include <atomic>

#include "model/cell.hpp"

namespace viewsan::rt {

class Sites {
 public:
  void init();

  VIEWSAN_INLINE Site of(Address code_address) {
    const u64 site = recent(code_address);
    return site < kCellSiteCount ? site : look_up(code_address);
  }

  // The site if it is at hand and fits in a cell, and otherwise at least `kCellSiteCount`.
  VIEWSAN_INLINE u64 recent(Address code_address) const {
    return recent_[recent_place(code_address)].load(std::memory_order_acquire) ^
           key_of(code_address);
  }

  // From now on a site is at hand only from `keep_at_hand` to `put_away`. The misses of the others
  // take the long way, where `viewsan provoke` sees them.
  void stop_caching() { is_caching_ = false; }
  void keep_at_hand(Site site);
  void put_away(Site site) { recent_[recent_place(addresses_[site])] = 0; }

  // One site that stands for those of two records of different bytes, as when a thread sets two
  // neighbouring fields. `kNoSite` when there is no room for another.
  VIEWSAN_INLINE Site mix(Cell old, Cell access) {
    const u64 key = (old.bits() & ~contract::kTimeMask) << kHalfKeyBits |
                    (access.bits() & ~contract::kTimeMask);
    const u64 site = first_mix_entry(key).load(std::memory_order_acquire) ^ first_stored_part(key);
    return site < kCellSiteCount ? site : look_up_mix(key);
  }

  // The plain site that `site` stands for at a byte.
  Site at_byte(Site site, Address byte) const;
  // Zero for an instruction that first ran after all numbers were given out.
  Address code_address(Site plain_site) const { return addresses_[plain_site]; }

 private:
  static constexpr Size kBuckets = 1U << 23;
  static constexpr Size kRecent = 1U << 15;
  static constexpr unsigned kSiteBits = contract::kTimeShift - contract::kSiteShift;
  static constexpr unsigned kHalfKeyBits = contract::kTimeShift;
  static constexpr unsigned kMixCacheBits = 17;
  static constexpr Size kFirstMixes = 4;
  static constexpr Size kSpacing = 4;  // Two calls are at least five bytes apart.

  // Neighbouring code shares a page of the index.
  static Size bucket(Address code_address) { return code_address / kSpacing % kBuckets; }
  static Size recent_place(Address code_address) { return code_address / kSpacing % kRecent; }
  // The site overlaps the address's lowest bit, in which alone no two calls differ.
  static u64 key_of(Address code_address) { return code_address << (kSiteBits - 1); }

  // The first mixes of each site lie together, which keeps the usual ones in few cache lines.
  std::atomic<u64>& first_mix_entry(u64 key) const {
    const u64 way = (key >> kHalfKeyBits) * 0x9E3779B97F4A7C15 >> 62;
    return first_mixes_[(Cell(key).site() * kFirstMixes) + way];
  }
  static u64 first_stored_part(u64 key) {
    return (key >> kHalfKeyBits << 8 | key % 256) << kSiteBits;
  }

  // An entry's place and the part of the key that it stores together give the whole key.
  static u64 stored_part(u64 key) { return key >> kMixCacheBits << kSiteBits; }
  std::atomic<u64>& mix_entry(u64 key) const {
    const u64 hash = key ^ (stored_part(key) * 0x9E3779B97F4A7C15 >> (64 - kMixCacheBits));
    return recent_mixes_[hash % (1U << kMixCacheBits)];
  }

  VIEWSAN_INLINE u64 recent_mix(u64 key) const {
    return mix_entry(key).load(std::memory_order_acquire) ^ stored_part(key);
  }

  Site look_up(Address code_address);
  [[clang::preserve_most]] Site look_up_mix(u64 key);
  [[gnu::noinline, clang::preserve_most]] Site make_mix(u64 key);
  Site find_or_add(Address code_address);
  Site add(Address meaning);
  Site find_or_add_mix(Cell old, Cell access);

  std::atomic<Site>* index_ = nullptr;
  Address* addresses_ = nullptr;
  std::atomic<u64>* first_mixes_ = nullptr;
  std::atomic<u64>* recent_mixes_ = nullptr;
  u16* mixes_made_ = nullptr;  // By the new site.
  Site count_ = 0;
  bool is_caching_ = true;
  // The key of a code address, and its site.
  std::array<std::atomic<u64>, kRecent> recent_{};
};

extern VIEWSAN_LOCAL constinit Sites sites;

}  // namespace viewsan::rt

#include "shadow/sites.hpp"

#include <fmt/core.h>

#include <array>
#include <map>

#include "base/assert.hpp"
#include "base/lock.hpp"
#include "base/log.hpp"

namespace viewsan::rt {
namespace {

using Mix = std::array<Site, contract::kGranuleSize>;

constexpr Site kMostSites = 1U << 22;
constexpr Site kUnnamedSite = kMostSites - 1;
constexpr Size kMostMixes = 1U << 16;
// Bytes that a few sites write in any order, as a decoder does, would use up any number.
constexpr u16 kMostMixesOfASite = 1024;
// In place of a code address, a mixed site has this bit and the address of its `Mix`.
constexpr Address kMixed = Address{1} << 63;

constinit Lock sites_lock;
constinit std::atomic<bool> mixes_are_full = false;

// Only the wording of reports depends on a site.
Site unnamed_site() {
  static constinit bool has_warned = false;
  if (!std::exchange(has_warned, true)) {
    warn(
        fmt::format("more than {} distinct accessing instructions have run. Races with further "
                    "ones are still found, but the earlier access is shown without its line",
                    kUnnamedSite - 1));
  }
  return kUnnamedSite;
}

}  // namespace

constinit Sites sites;

void Sites::init() {
  count_ = 1;
  index_ = reserve_array<std::atomic<Site>>(kBuckets, "sites");
  addresses_ = reserve_array<Address>(kMostSites, "sites");
  mixes_made_ = reserve_array<u16>(kCellSiteCount, "sites");
  first_mixes_ = reserve_array<std::atomic<u64>>(kCellSiteCount * kFirstMixes, "sites");
  recent_mixes_ = reserve_array<std::atomic<u64>>(1U << kMixCacheBits, "sites");
}

Site Sites::add(Address meaning) {
  VIEWSAN_ASSERT(count_ < kUnnamedSite);
  addresses_[count_] = meaning;
  return count_++;
}

Site Sites::look_up(Address code_address) {
  const Site site = find_or_add(code_address);
  if (is_caching_) keep_at_hand(site);
  return site;
}

void Sites::keep_at_hand(Site site) {
  if (site >= kCellSiteCount) return;
  recent_[recent_place(addresses_[site])].store(key_of(addresses_[site]) ^ site,
                                                std::memory_order_release);
}

Site Sites::find_or_add(Address code_address) {
  for (Size probe = bucket(code_address);; probe = (probe + 1) % kBuckets) {
    if (index_[probe] == kNoSite) {
      const std::lock_guard guard(sites_lock);
      if (count_ == kUnnamedSite) return unnamed_site();
      if (index_[probe] == kNoSite) index_[probe] = add(code_address);
    }
    if (addresses_[index_[probe]] == code_address) return index_[probe];
  }
}

Site Sites::look_up_mix(u64 key) {
  const u64 site = recent_mix(key);
  if (site < kCellSiteCount) return site;
  const bool has_room =
      std::atomic_ref(mixes_made_[Cell(key).site()]) < kMostMixesOfASite && !mixes_are_full;
  return has_room ? make_mix(key) : kNoSite;
}

Site Sites::make_mix(u64 key) {
  const Site site = find_or_add_mix(Cell(key >> kHalfKeyBits), Cell(key & ~contract::kTimeMask));
  if (site == kNoSite) return site;
  u64 empty = 0;
  first_mix_entry(key).compare_exchange_strong(empty, first_stored_part(key) | site);
  mix_entry(key).store(stored_part(key) | site, std::memory_order_release);
  return site;
}

Site Sites::find_or_add_mix(Cell old, Cell access) {
  static std::map<Mix, Site> mixes;
  Mix mix{};
  for (Size byte = 0; byte < mix.size(); ++byte) {
    if ((old.bytes() >> byte & 1) != 0) mix[byte] = at_byte(old.site(), byte);
    if ((access.bytes() >> byte & 1) != 0) mix[byte] = access.site();
  }
  const std::lock_guard guard(sites_lock);
  const auto [entry, is_new] = mixes.try_emplace(mix, kNoSite);
  if (mixes.size() > kMostMixes || count_ >= kCellSiteCount) mixes_are_full = true;
  if (is_new && !mixes_are_full) {
    entry->second = add(kMixed | address_of(&entry->first));
    ++std::atomic_ref(mixes_made_[access.site()]);
  }
  return entry->second;
}

Site Sites::at_byte(Site site, Address byte) const {
  const Address meaning = addresses_[site];
  if ((meaning & kMixed) == 0) return site;
  return (*pointer_to<Mix>(meaning & ~kMixed))[byte % contract::kGranuleSize];
}

}  // namespace viewsan::rt

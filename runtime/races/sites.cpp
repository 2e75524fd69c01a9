#include "races/sites.hpp"

#include <fmt/core.h>

#include <array>
#include <map>

#include "base/lock.hpp"
#include "base/log.hpp"

namespace viewsan::rt {
namespace {

using Mix = std::array<Site, contract::kGranuleSize>;

constexpr Site kMostSites = 1U << 22;
constexpr Size kMostMixes = 1U << 16;
// Bytes that a few sites write in any order, as a decoder does, would use up any number.
constexpr u16 kMostMixesOfASite = 1024;
// In place of a code address, a mixed site has this bit and the address of its `Mix`.
constexpr Address kMixed = Address{1} << 63;

constinit Lock sites_lock;
constinit std::atomic<bool> mixes_are_full = false;

}  // namespace

constinit Sites sites;

void Sites::init() {
  count_ = 1;
  index_ = reserve_array<std::atomic<Site>>(kBuckets, "sites");
  addresses_ = reserve_array<Address>(kMostSites, "sites");
  mixes_made_ = reserve_array<u16>(kCellSiteCount, "sites");
  recent_mixes_ = reserve_array<std::atomic<u64>>(1U << kMixCacheBits, "sites");
}

Site Sites::add(Address meaning) {
  if (count_ == kMostSites) {
    fatal(fmt::format("the limit of {} distinct accessing instructions is reached", kMostSites));
  }
  addresses_[count_] = meaning;
  return count_++;
}

Site Sites::look_up(Address code_address) {
  const Site site = find_or_add(code_address);
  if (site < kCellSiteCount) {
    recent_[recent_place(code_address)].store(key_of(code_address) ^ site,
                                              std::memory_order_release);
  }
  return site;
}

Site Sites::find_or_add(Address code_address) {
  for (Size probe = bucket(code_address);; probe = (probe + 1) % kBuckets) {
    if (index_[probe] == kNoSite) {
      const std::lock_guard guard(sites_lock);
      if (index_[probe] == kNoSite) index_[probe] = add(code_address);
    }
    if (addresses_[index_[probe]] == code_address) return index_[probe];
  }
}

Site Sites::look_up_mix(u64 key) {
  const auto site_in = [](u64 half) {
    return static_cast<Site>((half & contract::kSiteMask) >> contract::kSiteShift);
  };
  const u64 old = key >> kHalfKeyBits;
  const Site site =
      std::atomic_ref(mixes_made_[site_in(key)]) < kMostMixesOfASite && !mixes_are_full
          ? find_or_add_mix(site_in(old), ~old, site_in(key), ~key)
          : kNoSite;
  if (site != kNoSite) mix_entry(key).store(stored_part(key) | site, std::memory_order_release);
  return site;
}

Site Sites::find_or_add_mix(Site old_site, Bytes old_bytes, Site new_site, Bytes new_bytes) {
  static std::map<Mix, Site> mixes;
  Mix mix{};
  for (Size byte = 0; byte < mix.size(); ++byte) {
    if ((old_bytes >> byte & 1) != 0) mix[byte] = at_byte(old_site, byte);
    if ((new_bytes >> byte & 1) != 0) mix[byte] = new_site;
  }
  const std::lock_guard guard(sites_lock);
  const auto [entry, is_new] = mixes.try_emplace(mix, kNoSite);
  if (mixes.size() > kMostMixes || count_ >= kCellSiteCount) mixes_are_full = true;
  if (is_new && !mixes_are_full) {
    entry->second = add(kMixed | address_of(&entry->first));
    ++std::atomic_ref(mixes_made_[new_site]);
  }
  return entry->second;
}

Site Sites::at_byte(Site site, Address byte) const {
  const Address meaning = addresses_[site];
  if ((meaning & kMixed) == 0) return site;
  return (*pointer_to<Mix>(meaning & ~kMixed))[byte % contract::kGranuleSize];
}

}  // namespace viewsan::rt

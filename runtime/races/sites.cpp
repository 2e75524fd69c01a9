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
constexpr unsigned kMixCacheBits = 14;
constexpr unsigned kSiteBits = contract::kTimeShift - contract::kSiteShift;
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
  static_assert(kMostSites == 1U << kRecentSiteBits);
  const Site site = find_or_add(code_address);
  recent_[code_address % kRecent].store(key_of(code_address) << kRecentSiteBits | site,
                                        std::memory_order_release);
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

// The bucket and the stored part of the key together give the whole key.
Site Sites::mix(Site old_site, Bytes old_bytes, Site new_site, Bytes new_bytes) {
  if (new_site >= kCellSiteCount) return kNoSite;
  const u64 key =
      u64{old_bytes} << 44 | u64{new_bytes} << 36 | u64{old_site} << kSiteBits | new_site;
  const u64 rest = key >> kMixCacheBits;
  const u64 hash = key ^ (rest * 0x9E3779B97F4A7C15 >> (64 - kMixCacheBits));
  std::atomic<u64>& cached = recent_mixes_[hash % (1U << kMixCacheBits)];
  const u64 entry = cached.load(std::memory_order_acquire);
  if (entry >> kSiteBits == rest) return entry & kCellSiteCount;
  if (mixes_are_full) return kNoSite;
  const Site site = find_or_add_mix(old_site, old_bytes, new_site, new_bytes);
  cached.store(rest << kSiteBits | site, std::memory_order_release);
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
  if (is_new && !mixes_are_full) entry->second = add(kMixed | address_of(&entry->first));
  return entry->second;
}

Site Sites::at_byte(Site site, Address byte) const {
  const Address meaning = addresses_[site];
  if ((meaning & kMixed) == 0) return site;
  return (*pointer_to<Mix>(meaning & ~kMixed))[byte % contract::kGranuleSize];
}

}  // namespace viewsan::rt

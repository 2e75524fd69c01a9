#include "provoke/sampler.hpp"

#include "provoke/clock.hpp"
#include "provoke/keys.hpp"
#include "shadow/sites.hpp"

namespace viewsan::rt::provoke {
namespace {

constexpr u32 kFirstLooks = 256;
constexpr u32 kRenewedLooks = 32;
constexpr u32 kRareLooks = 16;
// A look takes a fraction of a microsecond.
constexpr u32 kRenewedLooksPerMs = 500;

constexpr auto kRelaxed = std::memory_order_relaxed;

}  // namespace

Sampler::Sampler()
    : notes_(reserve_array<Note>(kCellSiteCount, "provoking")), renewed_at_(CoarseClock::now()) {
  sites.stop_caching();
}

bool Sampler::admits(Site site) {
  Note& note = notes_[site];
  if (const u32 looks = note.looks.load(kRelaxed);
      looks < kFirstLooks + note.extra_looks.load(kRelaxed)) {
    note.looks.store(looks + 1, kRelaxed);
    return true;
  }
  if (note.is_resting.load(kRelaxed) && sites.recent(sites.code_address(site)) == site)
    return false;
  const std::lock_guard guard(lock_);
  if (!note.is_resting.exchange(true)) resting_.push_back(site);
  resting_count_.store(resting_.size(), kRelaxed);
  sites.keep_at_hand(site);
  return false;
}

bool Sampler::is_rare(Site site) const { return notes_[site].looks.load(kRelaxed) < kRareLooks; }

Key Sampler::key_of_site(Site site) {
  const Key key = notes_[site].key.load(kRelaxed);
  return key != 0 ? key : notes_[site].key = spot_of(sites.code_address(site)).key();
}

void Sampler::remember(Site site, const Context& context) {
  const u32 now = CoarseClock::now();
  const std::lock_guard guard(notes_[site].lock);
  notes_[site].last.emplace(context).moment = now;
}

std::optional<Context> Sampler::last_context(Site site) {
  const std::lock_guard guard(notes_[site].lock);
  return notes_[site].last;
}

void Sampler::renew(Site site) {
  Note& note = notes_[site];
  const u32 looks = note.looks.load(kRelaxed);
  if (looks < kFirstLooks) return;
  note.extra_looks.store(looks + kRenewedLooks - kFirstLooks, kRelaxed);
  sites.put_away(site);
}

void Sampler::renew_all() {
  const std::lock_guard guard(lock_);
  renewed_at_.store(CoarseClock::now(), kRelaxed);
  for (const Site site : resting_) {
    notes_[site].is_resting.store(false, kRelaxed);
    renew(site);
  }
  resting_.clear();
  resting_count_.store(0, kRelaxed);
}

void Sampler::renew_if_due() {
  const u32 count = resting_count_.load(kRelaxed);
  if (count != 0 &&
      CoarseClock::since(renewed_at_.load(kRelaxed)) > count * kRenewedLooks / kRenewedLooksPerMs) {
    renew_all();
  }
}

}  // namespace viewsan::rt::provoke

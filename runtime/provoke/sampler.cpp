#include "provoke/sampler.hpp"

#include "provoke/clock.hpp"
#include "provoke/keys.hpp"
#include "shadow/sites.hpp"

namespace viewsan::rt::provoke {
namespace {

constexpr u32 kFirstLooks = 128;
constexpr u32 kRenewedLooks = 16;
constexpr u32 kRareLooks = 16;
// A look takes less than a tenth of this.
constexpr u64 kProcessorUsPerLook = 10;
// So few cost next to nothing, and are renewed even in a process that mostly sleeps.
constexpr Size kFreeSites = 16;

constexpr auto kRelaxed = std::memory_order_relaxed;

VIEWSAN_TLS bool has_taken = false;

}  // namespace

Sampler::Sampler() : notes_(reserve_array<Note>(kCellSiteCount, "provoking")) {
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
  sites.keep_at_hand(site);
  return false;
}

bool Sampler::is_rare(Site site) const { return notes_[site].looks.load(kRelaxed) < kRareLooks; }

Key Sampler::key_of_site(Site site) {
  const Key key = notes_[site].key.load(kRelaxed);
  return key != 0 ? key : notes_[site].key = spot_of(sites.code_address(site)).key();
}

void Sampler::remember(Site site, const Context& context) {
  const u32 now = Clock::moment();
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

void Sampler::renew_by_key(Key key) {
  const std::lock_guard guard(lock_);
  for (const Site site : resting_) {
    if (key_of_site(site) == key) renew(site);
  }
}

void Sampler::renew_all() {
  for (const Site site : resting_) {
    notes_[site].is_resting.store(false, kRelaxed);
    renew(site);
  }
  resting_.clear();
  ++renewals_;
}

void Sampler::renew_if_due() {
  const u32 moment = Clock::moment();
  if (reviewed_at_.load(kRelaxed) == moment || reviewed_at_.exchange(moment) == moment) return;
  renew_if_affordable();
}

void Sampler::renew_before_taking() {
  std::exchange(has_taken, true) ? renew_if_due() : renew_if_affordable();
}

void Sampler::renew_if_affordable() {
  const u64 now_us = Clock::processor_us();
  const std::lock_guard guard(lock_);
  const Size costly = resting_.size() - std::min(resting_.size(), kFreeSites);
  if (now_us - renewed_at_us_ < costly * kRenewedLooks * kProcessorUsPerLook) return;
  renewed_at_us_ = now_us;
  renew_all();
}

bool Sampler::admits_taking(StackId stack) {
  StackNote& note = note_of(stack);
  const u32 renewals = renewals_.load(kRelaxed);
  const u32 looks = note.renewal.load(kRelaxed) == renewals ? note.looks.load(kRelaxed) : 0;
  if (looks == kRenewedLooks) return false;
  note.renewal.store(renewals, kRelaxed);
  note.looks.store(looks + 1, kRelaxed);
  return true;
}

}  // namespace viewsan::rt::provoke

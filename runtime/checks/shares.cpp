#include "checks/shares.hpp"

#include <fmt/core.h>

#include "base/options.hpp"
#include "checks/place.hpp"
#include "report/reporter.hpp"

namespace viewsan::rt {
namespace {

using Key = ShareBook::Key;
using Share = ShareBook::Share;

constexpr Size kMostSharesShown = 8;

constinit Lock shares_lock;

ShareBook& book() {
  static ShareBook instance;
  return instance;
}

std::string name_of(const Key& resource) {
  return fmt::format("'{}' {:#x}", resource.first, resource.second);
}

Step holder_of(const Share& share) {
  return step_of(fmt::format("A share of {} was {}", share.fraction.text(),
                             share.dropped ? "dropped" : "last held"),
                 share.holder);
}

Resource entry_for(const Key& resource, const Acquisition& call) {
  return {ResourceType::user, resource.second, call, resource.first};
}

std::optional<Resource> strike(const Key& resource) {
  book().retire(resource);
  return ledger().strike(ResourceType::user, resource.second, resource.first);
}

}  // namespace

ShareCall::ShareCall(Thread& thread, Caller caller)
    : guard_(shares_lock), call_(thread.acquisition(caller.origin())) {}

void ShareCall::refuse(std::string_view action, const std::string& headline, const Key* resource,
                       ShareId own) {
  Finding finding{.kind = Kind::permission, .subject = Subject::other, .headline = headline};
  finding.steps = {step_of(std::string(action), call_)};
  const Share* mine = book().find(own);
  for (const Share& share :
       resource == nullptr ? std::vector<Share>() : book().shares_of(*resource)) {
    const bool is_mine = mine != nullptr && share.holder.stack == call_.stack &&
                         share.holder.thread == call_.thread && share.fraction == mine->fraction;
    if (!is_mine && finding.steps.size() <= kMostSharesShown)
      finding.steps.push_back(holder_of(share));
  }
  report(finding);
}

void ShareCall::report_leak(const Resource& resource, std::string_view action,
                            std::string_view why) {
  if (options().leaks == LeakMode::off || !resource.acquisition.is_owed()) return;
  Finding finding{.kind = Kind::leak, .subject = Subject::other};
  finding.headline = fmt::format("leak of 1 resource of kind '{}': {}", resource.kind, why);
  finding.steps = {step_of("Acquired", resource.acquisition), step_of(std::string(action), call_)};
  if (report(finding)) halt_if_asked();
}

void ShareCall::acquired(const Key& resource) {
  if (const auto earlier = strike(resource)) {
    report_leak(*earlier, "Acquired again", "its handle was acquired again before its release");
  }
  ledger().enter(entry_for(resource, call_));
}

void ShareCall::released(const Key& resource) {
  if (book().shares_of(resource).size() > 1) {
    refuse("Release", fmt::format("release of {} while it is split into shares", name_of(resource)),
           &resource);
  }
  if (strike(resource)) return;
  Finding finding{.kind = Kind::bad_free, .subject = Subject::other};
  finding.headline =
      fmt::format("release of {}, which is not held: it was released before, or never acquired",
                  name_of(resource));
  finding.steps = {step_of("Release", call_)};
  report(finding);
}

ShareId ShareCall::whole(const Key& resource) {
  if (!book().shares_of(resource).empty()) {
    refuse("Claim",
           fmt::format("claim of the whole of {}, which is held already", name_of(resource)),
           &resource);
    return kNoShare;
  }
  if (const auto earlier = ledger().enter(entry_for(resource, call_))) ledger().enter(*earlier);
  return book().issue(resource, call_);
}

Share* ShareCall::use(ShareId id, std::string_view action) {
  Share* share = book().find(id);
  if (share == nullptr) {
    refuse(action, "use of a share that is not held: it was moved, joined or released", nullptr);
  } else {
    share->holder = call_;
  }
  return share;
}

bool ShareCall::require(ShareId id, std::string_view action, bool needs_whole) {
  const Share* share = use(id, action);
  if (share == nullptr) return false;
  if (!needs_whole || share->fraction == 1) return true;
  refuse(action,
         fmt::format("too small a share: {} of {} is held, and this takes the whole",
                     share->fraction.text(), name_of(share->resource)),
         &share->resource, id);
  return false;
}

ShareId ShareCall::split(ShareId id, u64 numerator, u64 denominator) {
  if (use(id, "Split") == nullptr) return kNoShare;
  if (0 < numerator && numerator < denominator)
    return book().split(id, {numerator, denominator}, call_);
  refuse(
      "Split",
      fmt::format("split of {}/{} of a share; a part lies between 0 and 1", numerator, denominator),
      nullptr);
  return kNoShare;
}

void ShareCall::join(ShareId into, ShareId from) {
  const Share* one = use(into, "Join");
  const Share* other = one == nullptr ? nullptr : use(from, "Join");
  if (other == nullptr) return;
  if (one != other && one->resource == other->resource) return book().join(into, from);
  refuse("Join",
         one == other ? "join of a share with itself"
                      : fmt::format("join of shares of two resources, {} and {}",
                                    name_of(one->resource), name_of(other->resource)),
         nullptr);
}

// The resource is gone either way, so the shares that are still out now give no right to it.
void ShareCall::release(ShareId id) {
  require(id, "Release", true);
  if (const Share* share = book().find(id)) strike(Key(share->resource));
}

void ShareCall::drop(ShareId id) {
  Share* share = book().find(id);
  if (share == nullptr) return;
  share->holder = call_;
  share->dropped = true;
}

void ShareCall::leave(ShareId id) {
  const Share* share = book().find(id);
  if (share == nullptr) return;
  if (const ShareId other = book().companion(id)) return book().join(other, id);
  if (const auto resource = strike(Key(share->resource))) {
    report_leak(*resource, "Left last",
                "the last holder of its invariant left without taking it out");
  }
}

// The oldest share is the one that the others were split from.
void describe_missing_shares(const Resource& resource, Finding& leak) {
  const std::lock_guard guard(shares_lock);
  const std::vector<Share> shares = book().shares_of({resource.kind, resource.handle});
  if (shares.size() == 1) leak.steps.push_back(holder_of(shares[0]));
  if (shares.size() <= 1) return;
  for (Size i = 1; i < std::min(shares.size(), kMostSharesShown + 1); ++i) {
    leak.steps.push_back(holder_of(shares[i]));
  }
  leak.notes.push_back(fmt::format("{} of it never came back to its owner, who holds {}.",
                                   (Fraction(1) - shares[0].fraction).text(),
                                   shares[0].fraction.text()));
}

}  // namespace viewsan::rt

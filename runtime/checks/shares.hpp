// The user's own resources, and the shares in which they are held.
#pragma once

#include "checks/caller.hpp"
#include "resources/ledger.hpp"
#include "resources/share_book.hpp"

namespace viewsan::rt {

// One call of the annotations. It holds the lock on all shares.
class ShareCall {
 public:
  ShareCall(Thread& thread, Caller caller);

  void acquired(const ShareBook::Key& resource);
  void released(const ShareBook::Key& resource);

  // Acquires the resource, unless `acquired` has, and returns the whole of it.
  ShareId whole(const ShareBook::Key& resource);
  ShareId split(ShareId id, u64 numerator, u64 denominator);
  void join(ShareId into, ShareId from);
  // Returns whether the share is large enough.
  bool require(ShareId id, std::string_view action, bool needs_whole);
  void release(ShareId id);
  void drop(ShareId id);
  // Passes the share to another holder. The last holder must not just leave.
  void leave(ShareId id);

 private:
  ShareBook::Share* use(ShareId id, std::string_view action);
  void refuse(std::string_view action, const std::string& headline, const ShareBook::Key* resource,
              ShareId own = kNoShare);
  void report_leak(const Resource& resource, std::string_view action, std::string_view why);

  std::lock_guard<Lock> guard_;
  KeepErrno keep_errno_;
  Acquisition call_;
};

// Says which fractions of a leaked resource never came back, and who had them.
void describe_missing_shares(const Resource& resource, Finding& leak);

}  // namespace viewsan::rt

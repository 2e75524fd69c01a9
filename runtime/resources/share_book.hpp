// Iron's fractions. The shares of a resource always add up to the whole. It needs a lock.
#pragma once

#include <map>
#include <set>

#include "resources/fraction.hpp"
#include "threads/thread.hpp"

namespace viewsan::rt {

using ShareId = u64;
inline constexpr ShareId kNoShare = 0;

class ShareBook {
 public:
  using Key = std::pair<std::string, Address>;  // A resource's kind and handle.

  struct Share {
    Key resource;
    Fraction fraction;
    Acquisition holder;    // Who last took it or used it.
    bool dropped = false;  // The program has let go of it, so it can never come back.
  };

  // The whole of a resource that has no shares yet.
  ShareId issue(const Key& resource, const Acquisition& holder);
  Share* find(ShareId id);

  // Moves `part` of a share, which is more than none and less than all of it, into a new one.
  ShareId split(ShareId id, const Fraction& part, const Acquisition& holder);
  // Two different shares of one resource.
  void join(ShareId into, ShareId from);
  // Another share of the same resource that has not been dropped.
  ShareId companion(ShareId id) const;

  void retire(const Key& resource);
  // Oldest first.
  std::vector<Share> shares_of(const Key& resource) const;

 private:
  ShareId add(Share share);

  std::map<ShareId, Share> shares_;
  std::map<Key, std::set<ShareId>> resources_;
  ShareId next_ = 1;
};

}  // namespace viewsan::rt

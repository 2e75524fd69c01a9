#include "resources/share_book.hpp"

namespace viewsan::rt {

ShareId ShareBook::add(Share share) {
  resources_[share.resource].insert(next_);
  shares_.emplace(next_, std::move(share));
  return next_++;
}

ShareId ShareBook::issue(const Key& resource, const Acquisition& holder) {
  return add({resource, 1, holder});
}

ShareBook::Share* ShareBook::find(ShareId id) {
  const auto entry = shares_.find(id);
  return entry == shares_.end() ? nullptr : &entry->second;
}

ShareId ShareBook::split(ShareId id, const Fraction& part, const Acquisition& holder) {
  Share& share = shares_.at(id);
  const Fraction moved = share.fraction * part;
  share.fraction = share.fraction - moved;
  return add({share.resource, moved, holder});
}

void ShareBook::join(ShareId into, ShareId from) {
  Share& share = shares_.at(into);
  share.fraction = share.fraction + shares_.at(from).fraction;
  resources_.at(share.resource).erase(from);
  shares_.erase(from);
}

ShareId ShareBook::companion(ShareId id) const {
  for (const ShareId other : resources_.at(shares_.at(id).resource)) {
    if (other != id && !shares_.at(other).dropped) return other;
  }
  return kNoShare;
}

void ShareBook::retire(const Key& resource) {
  const auto node = resources_.extract(resource);
  if (!node) return;
  for (const ShareId id : node.mapped()) shares_.erase(id);
}

std::vector<ShareBook::Share> ShareBook::shares_of(const Key& resource) const {
  std::vector<Share> found;
  const auto entry = resources_.find(resource);
  if (entry == resources_.end()) return found;
  for (const ShareId id : entry->second) found.push_back(shares_.at(id));
  return found;
}

}  // namespace viewsan::rt

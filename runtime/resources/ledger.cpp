#include "resources/ledger.hpp"

namespace viewsan::rt {
namespace {

Resource part_of(Resource resource, Range part) {
  resource.handle = part.begin;
  resource.size = part.empty() ? 0 : part.size();
  return resource;
}

}  // namespace

std::optional<Resource> Ledger::enter(Resource resource) {
  ++entries_made_;
  const std::lock_guard guard(lock_);
  const auto [entry, is_new] =
      entries_.try_emplace(key_of(resource.type, resource.handle, resource.kind));
  std::swap(entry->second, resource);
  return is_new ? std::nullopt : std::optional(std::move(resource));
}

std::optional<Resource> Ledger::strike(ResourceType type, Address handle, std::string_view kind) {
  const std::lock_guard guard(lock_);
  const auto node = entries_.extract(key_of(type, handle, kind));
  return node ? std::optional(std::move(node.mapped())) : std::nullopt;
}

Ledger::Entries::const_iterator Ledger::first_ending_after(ResourceType type,
                                                           Address address) const {
  const auto later = entries_.lower_bound(key_of(type, address, ""));
  if (later == entries_.begin()) return later;
  const Resource& previous = std::prev(later)->second;
  return previous.type == type && previous.memory().end > address ? std::prev(later) : later;
}

std::vector<Resource> Ledger::strike_range(ResourceType type, Range range) {
  if (range.empty()) return {};
  const std::lock_guard guard(lock_);
  std::vector<Resource> struck;
  for (auto entry = first_ending_after(type, range.begin);
       entry != entries_.end() && entry->second.type == type && entry->second.handle < range.end;) {
    const Resource whole = entry->second;
    entry = entries_.erase(entry);
    struck.push_back(part_of(whole, whole.memory() & range));
    for (const Range kept :
         {Range{whole.handle, range.begin}, Range{range.end, whole.memory().end}}) {
      if (!kept.empty()) entries_.emplace(key_of(type, kept.begin, ""), part_of(whole, kept));
    }
  }
  return struck;
}

std::optional<Resource> Ledger::find(ResourceType type, Address handle) const {
  const std::lock_guard guard(lock_);
  const auto entry = entries_.find(key_of(type, handle, ""));
  return entry == entries_.end() ? std::nullopt : std::optional(entry->second);
}

std::optional<Resource> Ledger::around(ResourceType type, Address address) const {
  const std::lock_guard guard(lock_);
  const auto entry = first_ending_after(type, address);
  if (entry == entries_.end() || entry->second.type != type) return std::nullopt;
  return entry->second.memory().contains(address) ? std::optional(entry->second) : std::nullopt;
}

std::vector<Resource> Ledger::entries() const {
  const std::lock_guard guard(lock_);
  std::vector<Resource> all;
  all.reserve(entries_.size());
  for (const auto& [key, resource] : entries_) all.push_back(resource);
  return all;
}

Ledger& ledger() {
  static Ledger instance;
  return instance;
}

}  // namespace viewsan::rt

#include "shadow/aliases.hpp"

#include "base/lock.hpp"

namespace viewsan::rt {
namespace {

constinit Lock aliases_lock;
constinit std::vector<Aliases::Alias> by_address;
// Around them all, so that most other memory needs no lock.
constinit std::atomic<Address> lowest = 0;
constinit std::atomic<Address> highest = 0;

}  // namespace

void Aliases::replace_all(std::vector<Alias> aliases) {
  std::ranges::sort(aliases, {}, [](const Alias& alias) { return alias.range.begin; });
  const std::lock_guard guard(aliases_lock);
  by_address = std::move(aliases);
  exist_ = !by_address.empty();
  if (by_address.empty()) return;
  lowest = by_address.front().range.begin;
  highest = by_address.back().range.end;
}

Range Aliases::look_up(Range range) {
  if ((range & Range{lowest, highest}).empty()) return range;
  const std::lock_guard guard(aliases_lock);
  const auto alias = std::ranges::upper_bound(by_address, range.begin, {},
                                              [](const Alias& each) { return each.range.end; });
  if (alias == by_address.end()) return range;
  if (range.begin < alias->range.begin)
    return {range.begin, std::min(range.end, alias->range.begin)};
  const Address home = alias->home + (range.begin - alias->range.begin);
  return {home, home + (range & alias->range).size()};
}

}  // namespace viewsan::rt

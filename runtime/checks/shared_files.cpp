#include "checks/shared_files.hpp"

#include <map>

#include "base/lock.hpp"
#include "shadow/aliases.hpp"
#include "shadow/lifetime.hpp"

namespace viewsan::rt {
namespace {

// Pages of one mapping that all are their own home, or that have their home in one piece.
struct Window {
  Range range;
  FilePlace place;
  Address home;

  bool is_alias() const { return home != range.begin; }
  Range home_range() const { return {home, home + range.size()}; }
  Window part(Range within) const {
    const Size skipped = within.begin - range.begin;
    return {within, {place.file, place.offset + skipped}, home + skipped};
  }
};

class Windows {
 public:
  void map(Range range, FilePlace place) {
    for (Window rest{range, place, range.begin}; !rest.range.empty();) {
      Window window = rest;
      const auto home = homes_.upper_bound({place.file, rest.place.offset});
      if (home != homes_.end() && home->first.first == place.file) {
        const Window& other = by_end_.at(home->second);
        const bool is_shown = other.place.offset <= rest.place.offset;
        const u64 end = is_shown ? home->first.second : other.place.offset;
        window.range.end = std::min(range.end, rest.range.begin + (end - rest.place.offset));
        if (is_shown) window.home = other.home + (rest.place.offset - other.place.offset);
      }
      insert(window);
      rest = rest.part({window.range.end, range.end});
    }
  }

  void unmap(Range range) {
    for (auto next = by_end_.upper_bound(range.begin);
         next != by_end_.end() && next->second.range.begin < range.end;
         next = by_end_.upper_bound(range.begin)) {
      remove(next->second, range);
    }
    for (const Window& alias : aliases()) {
      const Range lost = alias.home_range() & range;
      if (lost.empty()) continue;
      const Address begin = alias.range.begin + (lost.begin - alias.home);
      const Window orphan = alias.part({begin, begin + lost.size()});
      remove(alias, orphan.range);
      map(orphan.range, orphan.place);
      move_to_new_homes(orphan);
    }
  }

  std::optional<FilePlace> place_at(Address address) const {
    const auto found = by_end_.upper_bound(address);
    if (found == by_end_.end() || !found->second.range.contains(address)) return std::nullopt;
    return found->second.part({address, address}).place;
  }

  void publish() {
    if (!std::exchange(have_aliases_changed_, false)) return;
    std::vector<Aliases::Alias> all;
    for (const Window& alias : aliases()) all.push_back({alias.range, alias.home});
    Aliases::replace_all(std::move(all));
  }

 private:
  using FileEnd = std::pair<decltype(FilePlace::file), u64>;

  static FileEnd end_of(const Window& window) {
    return {window.place.file, window.place.offset + window.range.size()};
  }

  std::vector<Window> aliases() const {
    std::vector<Window> all;
    all.reserve(aliases_.size());
    for (const Address end : aliases_) all.push_back(by_end_.at(end));
    return all;
  }

  void insert(const Window& window) {
    if (window.range.empty()) return;
    by_end_[window.range.end] = window;
    if (!window.is_alias()) {
      homes_[end_of(window)] = window.range.end;
      return;
    }
    aliases_.push_back(window.range.end);
    have_aliases_changed_ = true;
  }

  // By value, since the window's entry goes.
  void remove(Window window, Range gone) {
    by_end_.erase(window.range.end);
    window.is_alias() ? std::erase(aliases_, window.range.end) : homes_.erase(end_of(window));
    have_aliases_changed_ |= window.is_alias();
    insert(window.part({window.range.begin, gone.begin}));
    insert(window.part({gone.end, window.range.end}));
  }

  void move_to_new_homes(const Window& orphan) const {
    for (auto next = by_end_.upper_bound(orphan.range.begin);
         next != by_end_.end() && next->second.range.begin < orphan.range.end; ++next) {
      const Window& window = next->second;
      if (!window.is_alias()) move_range(orphan.part(window.range).home_range(), window.home);
    }
  }

  std::map<Address, Window> by_end_;
  std::map<FileEnd, Address> homes_;  // The ends of the windows that are homes.
  std::vector<Address> aliases_;      // The ends of the others.
  bool have_aliases_changed_ = false;
};

constinit Lock windows_lock;

Windows& windows() {
  static Windows instance;
  return instance;
}

}  // namespace

void shared_file_mapped(Range range, FilePlace place) {
  const std::lock_guard guard(windows_lock);
  windows().map(range, place);
  windows().publish();
}

void shared_file_unmapping(Range range) {
  const std::lock_guard guard(windows_lock);
  windows().unmap(range);
  windows().publish();
}

std::optional<FilePlace> shared_file_at(Address address) {
  const std::lock_guard guard(windows_lock);
  return windows().place_at(address);
}

}  // namespace viewsan::rt

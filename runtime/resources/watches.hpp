// What an epoll instance watches. It reports a key, which several descriptors may share.
#pragma once

#include <memory>
#include <set>
#include <unordered_map>
#include <vector>

#include "base/types.hpp"

namespace viewsan::rt {

class DescriptorSync;

class Watches {
 public:
  void add(int descriptor, u64 key, const std::shared_ptr<DescriptorSync>& sync) {
    Watch& watch = by_descriptor_[descriptor];
    by_key_.erase({watch.key, descriptor});
    by_key_.emplace(key, descriptor);
    watch = {key, sync, true};
  }

  // The watch stays known, since another thread may just have been given an event of it.
  void remove(int descriptor) { by_descriptor_[descriptor].is_active = false; }

  template <class Visit>
  void for_each_sync(u64 first_key, u64 last_key, Visit visit) const {
    for (auto entry = by_key_.lower_bound({first_key, 0});
         entry != by_key_.end() && entry->first <= last_key; ++entry) {
      if (const auto sync = by_descriptor_.at(entry->second).sync.lock()) visit(*sync);
    }
  }

  // The kernel will give these back, so a pointer among them keeps its object reachable.
  void append_keys(std::vector<Address>& keys) const {
    for (const auto& [descriptor, watch] : by_descriptor_) {
      if (watch.is_active && !watch.sync.expired()) keys.push_back(watch.key);
    }
  }

 private:
  struct Watch {
    u64 key = 0;
    std::weak_ptr<DescriptorSync> sync;
    bool is_active = false;
  };

  std::unordered_map<int, Watch> by_descriptor_;
  std::set<std::pair<u64, int>> by_key_;
};

}  // namespace viewsan::rt

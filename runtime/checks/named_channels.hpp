// Channels that both of their ends find by name: a pipe, one direction of a connection, or the
// address that a socket is bound to.
#pragma once

#include <memory>
#include <string>
#include <unordered_map>
#include <vector>

#include "sync/sync.hpp"

namespace viewsan::rt {

struct NamedChannel : Channel {
  // In this process.
  std::atomic<bool> has_sender = false;
  std::atomic<int> receivers = 0;
};

class NamedChannels {
 public:
  std::shared_ptr<NamedChannel> find(const std::string& name) {
    const std::lock_guard guard(lock_);
    const auto entry = channels_.find(name);
    return entry == channels_.end() ? nullptr : entry->second.lock();
  }

  // A channel ends with the last sync variable that holds it. One that is `lasting` never ends, and
  // is null when there are too many of those.
  std::shared_ptr<NamedChannel> make(const std::string& name, bool lasting = false) {
    const std::lock_guard guard(lock_);
    if (channels_.size() >= next_pruning_) {
      std::erase_if(channels_, [](const auto& entry) { return entry.second.expired(); });
      next_pruning_ = (2 * channels_.size()) + 64;
    }
    std::weak_ptr<NamedChannel>& entry = channels_[name];
    if (auto known = entry.lock()) return known;
    if (lasting && lasting_.size() == kMostLasting) return nullptr;
    auto channel = std::make_shared<NamedChannel>();
    if (lasting) lasting_.push_back(channel);
    entry = channel;
    return channel;
  }

  void name(const std::string& name, const std::shared_ptr<NamedChannel>& channel) {
    const std::lock_guard guard(lock_);
    channels_[name] = channel;
  }

 private:
  static constexpr Size kMostLasting = 1024;

  Lock lock_;
  std::unordered_map<std::string, std::weak_ptr<NamedChannel>> channels_;
  std::vector<std::shared_ptr<NamedChannel>> lasting_;
  Size next_pruning_ = 0;
};

inline NamedChannels& named_channels() {
  static NamedChannels instance;
  return instance;
}

}  // namespace viewsan::rt

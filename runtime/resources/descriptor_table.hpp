// What is known about each descriptor number.
#pragma once

#include <unordered_map>

#include "resources/watches.hpp"
#include "sync/sync.hpp"

namespace viewsan::rt {

struct Descriptor {
  enum class State : u8 { unknown, open, closed };

  State state = State::unknown;
  Acquisition opened{};
  Acquisition closed{};
  Time closed_at{};
  std::shared_ptr<DescriptorSync> sync{};
  std::shared_ptr<Watches> watches{};  // Of an epoll instance.
};

class DescriptorTable {
 public:
  // Linux's default ceiling. Higher numbers are not checked.
  static constexpr int kSize = 1 << 20;

  static bool covers(int number) { return number >= 0 && number < kSize; }

  // Runs `action` on the entry under the table's lock.
  template <class Action>
  auto with(int number, Action action) {
    const std::lock_guard guard(lock_);
    return action(entries_[number]);
  }

  Descriptor get(int number) {
    return with(number, [](const Descriptor& entry) { return entry; });
  }

  std::vector<int> open_numbers() {
    const std::lock_guard guard(lock_);
    std::vector<int> numbers;
    for (const auto& [number, entry] : entries_) {
      if (entry.state == Descriptor::State::open) numbers.push_back(number);
    }
    return numbers;
  }

  void append_epoll_keys(std::vector<Address>& keys) {
    const std::lock_guard guard(lock_);
    for (const auto& [number, entry] : entries_) {
      if (entry.watches != nullptr) entry.watches->append_keys(keys);
    }
  }

 private:
  Lock lock_;
  std::unordered_map<int, Descriptor> entries_;
};

inline DescriptorTable& descriptor_table() {
  static DescriptorTable instance;
  return instance;
}

}  // namespace viewsan::rt

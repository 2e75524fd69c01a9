// Learns which of a thread's instructions go through memory by a fixed step, as through the slots
// of a queue. It is only a guess: no verdict depends on it.
#pragma once

#include <array>
#include <optional>
#include <utility>

#include "base/types.hpp"

namespace viewsan::rt {

class Strides {
 public:
  // Notes an access. If it repeats the instruction's last step, returns where the next one leads.
  VIEWSAN_INLINE std::optional<Address> foresee(u32 site, Address address) {
    Entry& entry = entries_[site % entries_.size()];
    const u32 step = address - std::exchange(entry.address, address);
    if (step == 0 || step != std::exchange(entry.step, step)) return std::nullopt;
    return address + static_cast<std::int32_t>(step);
  }

 private:
  struct Entry {
    u32 address;  // Its low half.
    u32 step;
  };

  std::array<Entry, 128> entries_{};
};

}  // namespace viewsan::rt

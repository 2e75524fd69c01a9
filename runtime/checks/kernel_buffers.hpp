// Memory that the program hands to the kernel. The kernel answers a bad pointer with `EFAULT`, so
// nothing here may crash on one, and it may take less of a buffer than it is offered.
#pragma once

#include <optional>
#include <vector>

#include "base/small_vector.hpp"
#include "checks/caller.hpp"
#include "shadow/faults.hpp"

namespace viewsan::rt {

// For a range of a few pages at most.
bool is_readable(Range range);
// The text with its terminator. Empty if that cannot be read, or is longer than any path.
Range readable_path(const char* path);

// The buffers of one call that sends. Their receiver may free them before the call returns, so
// they are checked before it. What that finds counts only for the bytes that the call took.
class Offer {
 public:
  explicit Offer(Caller caller) : caller_(caller) {}
  Offer(const Offer&) = delete;

  void add(Range buffer);
  // After the call. The bytes were taken in the order in which they were added.
  void settle(Size taken);

 private:
  struct Checked {
    Time time;
    SmallVector<Range, 4> buffers;
    std::vector<Faults> faults;  // For each buffer, up to the last that has any.
  };

  Caller caller_;
  std::optional<Checked> checked_;  // It allocates, so it begins and ends in a section.
};

// Whether the earlier access is the read of a byte that was offered and not taken.
bool was_never_taken(const Conflict& conflict);

}  // namespace viewsan::rt

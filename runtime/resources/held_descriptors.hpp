// Which of the open descriptors the program still has the numbers of.
//
// Small numbers are everywhere, so a word that equals one proves little. But a word can hold a
// descriptor only if it was written after the descriptor was opened. One that is known to be older
// is *stale*: it still has its initial value, or its last write happened before the open.
#pragma once

#include "resources/ledger.hpp"

namespace viewsan::rt {

class HeldDescriptors {
 public:
  explicit HeldDescriptors(const std::vector<Resource>& resources);

  bool seeks_any() const { return sought_count_ != 0; }
  bool holds(const Resource& descriptor) const { return sought_[descriptor.handle] == nullptr; }

  // Registers and frames are written without a record, so none of their words is stale.
  void note_register(Address value);
  void search_frames(Range frames);
  // `step` is 4, or 1 to look into packed records too.
  void search_memory(Range memory, Size step);

 private:
  const Resource* sought_at(Address word) const;
  bool may_hold(Address word, const Resource& descriptor);

  std::vector<const Resource*> sought_;  // By number. Null once it is found.
  Size sought_count_ = 0;
  std::optional<bool> are_writes_on_record_;
};

// For a descriptor whose number the kernel has just chosen, and the thread is about to be given.
OpeningTime note_opening(Thread& thread);

// The program runs on stacks that it made itself, whose frames the scan cannot tell from data.
void note_stacks_of_its_own();

}  // namespace viewsan::rt

// The part of AddressSanitizer's interface by which a program says which of its bytes are in use.
#include "base/options.hpp"
#include "checks/memory.hpp"
#include "intercept/table.hpp"
#include "resources/spans.hpp"
#include "shadow/lifetime.hpp"

// NOLINTBEGIN(readability-identifier-naming)
namespace viewsan::rt {
namespace {

// The bytes lose their history, so this is the last chance to find a race on them.
void poison(Range range, Caller caller) {
  if (range.empty() || !options().check_bounds) return;
  observe([&](Thread& thread) {
    const Faults faults = free_range(thread, range);
    if (faults && !ignores(thread, AccessKind::write)) {
      report_faults(thread, faults, {"Poisoning", range, caller.origin()});
    }
  });
}

// It cannot bring back a freed block, or make a block longer.
void unpoison(Range range) {
  if (const Chunk chunk = spans.chunk_at(range.begin);
      chunk && chunk.block->state != BlockState::unused) {
    range = chunk.block->state == BlockState::live ? range & chunk.used() : Range();
  }
  if (!range.empty()) observe([&](Thread&) { allow_range(range); });
}

void move_elements(Range before, Range after, Caller caller) {
  if (!options().detect_container_overflow) return;
  poison({before.begin, std::min(before.end, after.begin)}, caller);
  poison({std::max(before.begin, after.end), before.end}, caller);
  unpoison({after.begin, std::min(after.end, before.begin)});
  unpoison({std::max(after.begin, before.end), after.end});
}

bool is_poisoned(Address byte) { return first_forbidden({byte, byte + 1}) != 0; }

Address first_wrongly_marked(Range storage, Range elements) {
  if (!options().detect_container_overflow || !options().check_bounds) return 0;
  for (Address byte = storage.begin; byte < storage.end; ++byte) {
    if (is_poisoned(byte) == elements.contains(byte)) return byte;
  }
  return 0;
}

}  // namespace

VIEWSAN_EXPORT void __asan_poison_memory_region(Memory start, Size size) {
  if (options().allow_user_poisoning) poison(Range::of(start, size), Caller());
}
VIEWSAN_EXPORT void __asan_unpoison_memory_region(Memory start, Size size) {
  if (options().allow_user_poisoning) unpoison(Range::of(start, size));
}

VIEWSAN_EXPORT int __asan_address_is_poisoned(Address byte) { return is_poisoned(byte) ? 1 : 0; }
VIEWSAN_EXPORT Address __asan_region_is_poisoned(Address start, Size size) {
  return first_forbidden({start, start + size});
}

VIEWSAN_EXPORT void __sanitizer_annotate_contiguous_container(Address begin, Address /*end*/,
                                                              Address old_middle,
                                                              Address new_middle) {
  move_elements({begin, old_middle}, {begin, new_middle}, Caller());
}

VIEWSAN_EXPORT void __sanitizer_annotate_double_ended_contiguous_container(
    Address /*storage*/, Address /*storage_end*/, Address old_begin, Address old_end,
    Address new_begin, Address new_end) {
  move_elements({old_begin, old_end}, {new_begin, new_end}, Caller());
}

// The two may overlap, so all marks are read before any is changed.
VIEWSAN_EXPORT void __sanitizer_copy_contiguous_container_annotations(Address from,
                                                                      Address from_end, Address to,
                                                                      Address to_end) {
  if (!options().detect_container_overflow) return;
  std::vector<Range> poisoned;
  for (Address byte = first_forbidden({from, from_end}); byte != 0;
       byte = first_forbidden({byte, from_end})) {
    const Address first = byte;
    while (byte < from_end && is_poisoned(byte)) ++byte;
    observe([&](Thread&) { poisoned.push_back({first - from + to, byte - from + to}); });
  }
  unpoison({to, to_end});
  for (const Range range : poisoned) poison(range, Caller());
  observe([&](Thread&) { poisoned = std::vector<Range>(); });
}

VIEWSAN_EXPORT Address __sanitizer_contiguous_container_find_bad_address(Address begin,
                                                                         Address middle,
                                                                         Address end) {
  return first_wrongly_marked({begin, end}, {begin, middle});
}
VIEWSAN_EXPORT int __sanitizer_verify_contiguous_container(Address begin, Address middle,
                                                           Address end) {
  return first_wrongly_marked({begin, end}, {begin, middle}) == 0 ? 1 : 0;
}

VIEWSAN_EXPORT Address __sanitizer_double_ended_contiguous_container_find_bad_address(
    Address storage, Address begin, Address end, Address storage_end) {
  return first_wrongly_marked({storage, storage_end}, {begin, end});
}
VIEWSAN_EXPORT int __sanitizer_verify_double_ended_contiguous_container(Address storage,
                                                                        Address begin, Address end,
                                                                        Address storage_end) {
  return first_wrongly_marked({storage, storage_end}, {begin, end}) == 0 ? 1 : 0;
}

}  // namespace viewsan::rt
// NOLINTEND(readability-identifier-naming)

#include "shadow/read_set.hpp"

namespace viewsan::rt {
namespace {

// The first sets get a filter for 16 MiB of memory, and the others for 1 MiB.
constexpr u16 kSetsWithLargeFilters = 8;
constexpr u32 kLargeFilter = 1U << 16;
constexpr u32 kSmallFilter = 1U << (contract::kFilterKeyShift - contract::kBlockShift);

constinit std::array<std::atomic<u16>, 4> sets_of_kind{};

}  // namespace

ReadSet::ReadSet(u16 number)
    : parts_(reserve_array<Part>(kParts, "a thread's read set")),
      filter_mask_((number / 4 < kSetsWithLargeFilters ? kLargeFilter : kSmallFilter) - 1),
      number_(number) {
  static_assert(sizeof(Part) == 24);
  filter_ = reserve_array<contract::FilterLine>(Size{filter_mask_} + 1, "a thread's read set");
}

ReadSet& ReadSet::of(Thread& thread, AccessKind kind) {
  VIEWSAN_ASSERT(kind != AccessKind::write);
  ReadSet*& set = thread.read_sets[static_cast<u8>(kind) - 1];
  if (set != nullptr) return *set;
  const u16 number = (4 * sets_of_kind[static_cast<u8>(kind)]++) + static_cast<u8>(kind);
  all_[number] = set = new ReadSet(number);
  if (kind == AccessKind::read) set_filter(thread, set->filter_, set->filter_mask_);
  return *set;
}

// A set passes from thread to thread, and the new one need not have seen the records of the old.
bool ReadSet::join(LockedBlock& block, const Thread& thread) {
  LockedPart part(*this, block.base());
  if (part.word_ == 0) {
    part.word_ = tag_of(block.base());
    block.extras().read_sets.push_back(number_);
  }
  if (!part.is_for_block()) return false;
  if (!part.try_open(thread)) part.move_to(block.extras().overflow, thread.views.timeline());
  return true;
}

void ReadSet::leave(Address block) {
  LockedPart part(*this, block);
  VIEWSAN_ASSERT(part.is_for_block());
  part.clear();
  part.word_ = 0;
}

void ReadSet::LockedPart::move_to(Overflow& overflow, const Timeline& timeline) {
  for (const Entry entry : entries()) {
    const Cell cell = entry.cell();
    overflow.add({timeline.time_of(cell), cell.site(), cell.bytes(), kind_of(set_.number_)},
                 entry.granules, timeline);
  }
  clear();
}

void ReadSet::LockedPart::clear() {
  part_.size = 0;
  resize(part_, 0);
  word_ = tag_of(address_);
  clear_filter();
}

u64 ReadSet::LockedPart::wait_and_lock(Part& part) {
  for (Backoff backoff;; backoff.wait()) {
    if (part.word.load(std::memory_order_relaxed) == kLocked) continue;
    if (const u64 word = part.word.exchange(kLocked); word != kLocked) return word;
  }
}

void ReadSet::LockedPart::resize(Part& part, Size capacity) {
  VIEWSAN_ASSERT(part.size <= capacity);
  Entry* const old = part.capacity == 0 ? nullptr : part.many.entries;
  if (capacity != 0) {
    auto* larger = new Entry[capacity];
    std::copy_n(old == nullptr ? &part.one : old, part.size, larger);
    part.many = {larger, kNobody};
  }
  part.capacity = capacity;
  delete[] old;
}

// Drops what later records supersede. At most one for each byte is left, so the list is bounded.
void ReadSet::LockedPart::make_room(Part& part) {
  constexpr Size kShortestList = 4;
  if (part.capacity == 0) return resize(part, kShortestList);
  std::array<Bytes, kGranulesPerBlock> covered{};
  Entry* const list = part.many.entries;
  Entry* const end = list + part.size;
  Entry* kept = end;
  for (const Entry* entry = end; entry != list;) {
    const Entry each = *--entry;
    const Bytes bytes = each.cell().bytes();
    Granules needed = 0;
    for_each_bit(each.granules, [&](unsigned granule) {
      needed |= Granules{(bytes & ~covered[granule]) != 0} << granule;
      covered[granule] |= bytes;
    });
    kept[-1] = {each.bits, needed};
    kept -= needed != 0 ? 1 : 0;
  }
  part.size = end - kept;
  for (Size index = 0; index < part.size; ++index) list[index] = kept[index];
  if (2 * part.size > part.capacity) resize(part, Size{2} * part.capacity);
}

// A record that loses some bytes of some granules falls in two, which keep its place in the order.
void ReadSet::LockedPart::erase(Patch patch) {
  if ((word_ >> 32 & patch.granules) == 0) return;
  SmallVector<Entry, 32> kept;
  for (const Entry entry : entries()) {
    const Cell rest = entry.cell().less(patch.bytes);
    const Granules hit = rest == entry.cell() ? 0 : entry.granules & patch.granules;
    if (hit != entry.granules) kept.push_back({entry.bits, entry.granules & ~hit});
    if (hit != 0 && rest.bytes() != 0) kept.push_back({rest.bits(), hit});
  }
  part_.size = 0;
  word_ = tag_of(address_);
  for (const Entry entry : kept) append(entry.cell(), entry.granules);
  clear_filter();
}

}  // namespace viewsan::rt

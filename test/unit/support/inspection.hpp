// Looks at shadow memory as it lies, inside a section.
#pragma once

#include "shadow/history.hpp"
#include "threads/registry.hpp"

namespace viewsan::rt::test {

struct Granule {
  Cells cells;
  Bytes allowed = kAllBytes;
  std::vector<Record> records;
};

inline Granule granule_at(Address address) {
  LockedBlock block(address);
  const bool is_uniform = block.form() == ShadowBlock::Form::uniform;
  if (!is_uniform && block.form() != ShadowBlock::Form::expanded) return {};
  const unsigned index = is_uniform ? 0 : granule_index(address);
  LockedHistory history(block, is_uniform ? kAllGranules : granule_bit(index), timeline());
  Granule granule{history.cells(index), is_uniform ? kAllBytes : block->allowed[index].load(), {}};
  history.for_each_record({}, [&](const Record& record, Granules) {
    granule.records.push_back(record);
    return false;
  });
  return granule;
}

// The quick ways look at the cells alone. Says how they would disagree with the race rule, for a
// thread with these views.
inline const char* broken_promise(const Granule& granule, const ThreadViews& views) {
  for (const Record& record : granule.records) {
    if ((record.bytes & ~granule.allowed) != 0) return "has a record of a forbidden byte";
    if (has_seen_history(views, granule.cells) && !views.has_seen(record.time)) {
      return "has cells that vouch for an unseen record";
    }
    for (const AccessKind kind :
         {AccessKind::read, AccessKind::atomic_write, AccessKind::atomic_read}) {
      for (Bytes byte = 1; byte != 0; byte <<= 1) {
        if (races(views, kind, byte, record) && admits(granule.cells, kind, byte, views)) {
          return "has a summary that admits a race";
        }
      }
    }
  }
  return nullptr;
}

inline Size count_records(Range range) {
  Size count = 0;
  for_each_piece(range, kGranuleSize,
                 [&](Range piece) { count += granule_at(piece.begin).records.size(); });
  return count;
}

}  // namespace viewsan::rt::test

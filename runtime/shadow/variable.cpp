#include "shadow/variable.hpp"

#include "shadow/history.hpp"
#include "threads/registry.hpp"

namespace viewsan::rt {
namespace {

// Atomics that overlap pass views to each other, so none of them can be used alone.
bool mark_overlapped_atomics(LockedBlock& block, Range piece) {
  bool overlaps = false;
  for_each_variable(block, granules_of(piece), [&](SyncVariable& other) {
    if (!other.key.load().is_atomic_over(piece)) return;
    LockedVariable(other)->key = other.key.load().overlapped();
    overlaps = true;
  });
  return overlaps;
}

SyncVariable& make_variable(LockedBlock& block, VariableKey key) {
  const Range piece = key.piece();
  if (key.kind() == SyncKind::atomic && mark_overlapped_atomics(block, piece))
    key = key.overlapped();
  const u32 number = VariablePool::take();
  SyncVariable& variable = VariablePool::at(number);
  // One that has been used before may be locked at any moment, by a thread that then finds it gone.
  if (variable.word.load(std::memory_order_relaxed) == 0) new (&variable) SyncVariable{};

  const ThreadViews& views = current_thread->views;
  LockedHistory history(block, granules_of(piece), timeline());
  all_granules(piece, [&](Address address, Bytes bytes) {
    const unsigned granule = granule_index(address);
    Summary summary = history.summarise(granule);
    if (address <= piece.begin) {
      const LockedVariable locked(variable);
      variable.key.store(key, std::memory_order_relaxed);
      variable.next.store(std::exchange(summary.first_variable, number), std::memory_order_relaxed);
      block->variables |= granule_bit(granule);
    } else {
      summary.needs_lock = block->has_wide_variable = true;
    }
    Cells& cells = history.cells(granule);
    cells.read = summary.as_cell();
    // A plain write ends the variable, so it must not hit. A write of a past time cannot.
    const bool is_past = current_thread != &outsider && views.has_seen(cells.write) &&
                         timeline().time_of(cells.write) != current_thread->tagged;
    if (key.kind() != SyncKind::annotation && !is_past) history.uncover_write(granule, bytes);
    return true;
  });
  return variable;
}

void unlink(LockedBlock& block, SyncVariable& variable) {
  const unsigned granule = granule_index(variable.key.load().piece().begin);
  Cell& read = block.cells()[granule].read;
  Summary summary = Summary::in(load_cell(read));
  const u32 number = VariablePool::number_of(variable);
  if (summary.first_variable == number) {
    summary.first_variable = variable.next;
    store_cell(read, summary.as_cell());
    if (summary.first_variable == 0) block->variables &= ~granule_bit(granule);
    return;
  }
  SyncVariable* before = &VariablePool::at(summary.first_variable);
  while (before->next != number) before = &VariablePool::at(before->next);
  before->next.store(variable.next, std::memory_order_relaxed);
}

}  // namespace

u64 wait_and_lock(SyncVariable& variable) {
  for (Backoff backoff;; backoff.wait()) {
    if (variable.word.load(std::memory_order_relaxed) == SyncVariable::kLocked) continue;
    const u64 word = variable.word.exchange(SyncVariable::kLocked);
    if (word != SyncVariable::kLocked) return word;
  }
}

SyncVariable* variable_at(LockedBlock& block, Range piece, SyncKind kind) {
  VIEWSAN_ASSERT(is_piece(piece) && block.form() == ShadowBlock::Form::expanded);
  const VariableKey key(piece, kind);
  SyncVariable* found = nullptr;
  for_each_variable(block, granules_of(piece), [&](SyncVariable& variable) {
    if (variable.key.load().plain() == key) found = &variable;
  });
  if (found != nullptr) return found;
  return block->allows(piece) ? &make_variable(block, key) : nullptr;
}

void evict_records(LockedBlock& block, SyncVariable& variable, const ThreadViews* seen_by) {
  for (const Cell cell : variable.records) {
    if (seen_by != nullptr && seen_by->has_seen(cell)) continue;
    for_each_patch(variable.key.load().piece(), [&](Patch patch) {
      block.extras().overflow.add(
          {timeline().time_of(cell), cell.site(), patch.bytes, SyncVariable::kind_of(cell)},
          patch.granules, timeline());
    });
  }
  variable.records.clear();
}

void end_variable(LockedBlock& block, SyncVariable& variable, const ThreadViews* seen_by) {
  {
    const LockedVariable locked(variable);
    evict_records(block, variable, seen_by);
    unlink(block, variable);
    variable.key.store({}, std::memory_order_relaxed);
    variable.note.store(0, std::memory_order_relaxed);
    variable.records.move_back_if_small();
    variable.state = nullptr;
    variable.stored.clear();
  }
  VariablePool::give_back(VariablePool::number_of(variable));
}

}  // namespace viewsan::rt

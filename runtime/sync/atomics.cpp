#include "sync/atomics.hpp"

#include "shadow/aliases.hpp"
#include "sync/atomic_step.hpp"

namespace viewsan::rt {
namespace {

using Type = AtomicOperation::Type;

// Holds the locks of the atomics that a piece overlaps.
class LockedAtomics {
 public:
  struct Held {
    SyncVariable* variable;
    u64 word;
  };

  LockedAtomics(const LockedBlock& block, Range piece) {
    for_each_variable(block, granules_of(piece), [&](SyncVariable& variable) {
      if (variable.key.load().is_atomic_over(piece))
        held_.push_back({&variable, lock_variable(variable)});
    });
  }
  LockedAtomics(const LockedAtomics&) = delete;
  ~LockedAtomics() {
    for (const auto [variable, word] : held_) {
      variable->word.store(variable->word_after(word), std::memory_order_release);
    }
  }

  std::span<const Held> all() const { return held_; }

 private:
  SmallVector<Held, 4> held_;
};

// The way that is right for any operation. It holds the locks of all its blocks.
template <class Model>
class StepInBlocks : AtomicStep<Model> {
  using Step = AtomicStep<Model>;
  using Step::operation_, Step::site_, Step::thread_;

 public:
  using Step::Step;

  Faults run() {
    home_ =
        Range::of(pointer_to(Aliases::resolve(operation_.range.begin)), operation_.range.size());
    if (!is_piece(home_)) {
      for_each_piece(home_, kRegionSize, [](Range part) { Region::at(part.begin).share(); });
    }
    lock_from(home_.begin, nullptr);
    Step::log();
    return std::move(faults_);
  }

 private:
  Access access() const { return {thread_, operation_.kind(), thread_.tagged, site_}; }

  // An atomic that spans blocks has its variable in the first.
  // NOLINTNEXTLINE(misc-no-recursion)
  void lock_from(Address begin, LockedBlock* first_block) {
    const Range piece = first_piece({begin, home_.end});
    LockedBlock block(begin);
    block.expand();
    if (first_block == nullptr) first_block = &block;
    piece.end == home_.end ? perform(*first_block, first_piece(home_))
                           : lock_from(piece.end, first_block);
    for_each_patch(
        piece, [&](Patch patch) { check_patch(access(), block, patch, faults_, is_recorded_); });
  }

  void perform(LockedBlock& block, Range piece) {
    const bool synchronises = thread_.ignoring_sync <= 0 && block->allows(piece);
    if (synchronises && Step::needs_variable()) variable_at(block, piece, SyncKind::atomic);
    const LockedAtomics locked(block, piece);
    execute_as(operation_, Model::executed_as(operation_.order));
    if (!synchronises) return;
    const VariableKey key(piece, SyncKind::atomic);
    SyncVariable* own = nullptr;
    for (const auto& held : locked.all()) {
      if (held.variable->key.load().plain() == key) {
        own = held.variable;
      } else {
        meet_other(*held.variable, piece);
      }
    }
    if (own == nullptr) {
      if (operation_.type != Type::store) Step::find_store_read(nullptr);
      if (operation_.wrote) Step::last_store() = Step::this_store();
      return;
    }
    if (locked.all().size() == 1) own->key = key;  // Those that overlapped it have ended.
    Step::move_views(*own);
    if (operation_.type == Type::load && own->is_polled()) return;
    is_recorded_ = piece == home_ && try_record_in(*own, block, access());
  }

  // A load acquires from every atomic that it overlaps. A store reads nothing in C++, but it ends
  // the views of the smaller atomics that it covers.
  void meet_other(SyncVariable& other, Range piece) {
    const Range theirs = other.key.load().piece();
    if (operation_.type != Type::store || Model::kStoresAcquire) {
      Model::load(thread_.views, other.stored, operation_.order_taken());
    } else if ((piece & theirs) == theirs) {
      other.stored.clear();
    }
    if (operation_.wrote) other.note = 0;
  }

  Range home_;
  bool is_recorded_ = false;
  Faults faults_;
};

}  // namespace

void execute(AtomicOperation& operation) { execute_as(operation, Order::seq_cst); }

Faults execute_in_blocks(Thread& thread, AtomicOperation& operation, Origin origin) {
  return cosmo_selected ? StepInBlocks<CosmoModel>(thread, operation, origin).run()
                        : StepInBlocks<CxxModel>(thread, operation, origin).run();
}

Faults execute(Thread& thread, AtomicOperation& operation, Origin origin) {
  const bool is_done = cosmo_selected
                           ? AtomicStep<CosmoModel>(thread, operation, origin).try_quickly()
                           : AtomicStep<CxxModel>(thread, operation, origin).try_quickly();
  return is_done ? Faults() : execute_in_blocks(thread, operation, origin);
}

[[gnu::flatten]] void fence(Thread& thread, Order order) {
  if (thread.ignoring_sync > 0) return;
  cosmo_selected ? CosmoModel::fence(thread.views, order) : CxxModel::fence(thread.views, order);
}

View stored_view_at(Range range) {
  View view;
  if (range.empty()) return view;
  const Range piece = first_piece(Aliases::resolve(range));
  const LockedBlock block(piece.begin);
  const LockedAtomics locked(block, piece);
  for (const auto& held : locked.all()) view.join(held.variable->stored.view);
  return view;
}

}  // namespace viewsan::rt

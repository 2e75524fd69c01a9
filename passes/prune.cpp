#include "prune.hpp"

#include <llvm/ADT/PostOrderIterator.h>
#include <llvm/Analysis/LoopInfo.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/CFG.h>

#include "compat_passes.hpp"
#include "locations.hpp"
#include "vtables.hpp"

namespace viewsan::pass {

using namespace llvm;

namespace {

bool is_read_only(const Value& object) {
  const auto* global = dyn_cast<GlobalVariable>(&object);
  return global != nullptr ? global->isConstant() : is_loaded_vtable_pointer(object);
}

// A heap block does not count even if it never escapes, because it can be used after its free.
bool is_private_to_frame(const Value& object) {
  const auto* parameter = dyn_cast<Argument>(&object);
  const bool in_frame =
      isa<AllocaInst>(object) || (parameter != nullptr && parameter->hasByValAttr());
  return in_frame && !compat::may_be_captured(&object);
}

// Whatever races with a read also races with a write of the same bytes.
bool covers(const PlacedAccess& check, const PlacedAccess& other) {
  return check.extent.contains(other.extent) &&
         (check.access->kind == Kind::write || other.access->kind == Kind::read);
}

void drop_reads_before_writes(const Run& run) {
  for (std::size_t i = 0; i < run.size(); ++i) {
    const PlacedAccess& read = run[i];
    if (read.access->kind != Kind::read) continue;
    read.access->dropped =
        any_of(ArrayRef<PlacedAccess>(run).drop_front(i + 1).take_front(kSearchWindow),
               [&](const PlacedAccess& later) {
                 return later.access->kind == Kind::write && covers(later, read) &&
                        same_line(later.access->location, read.access->location);
               });
  }
}

// One forward pass that carries along the checks made on every path since its last barrier.
class RepeatFinder {
 public:
  RepeatFinder(const LoopInfo& loops, Accesses& accesses) : loops_(loops), finder_(accesses) {}

  void visit(const BasicBlock& block) {
    Run made = made_on_entry(block);
    bool after_barrier = false;
    for (const Run& run : finder_.runs_in(block)) {
      if (std::exchange(after_barrier, true)) made.clear();
      drop_reads_before_writes(run);
      for (const PlacedAccess& placed : run) drop_or_remember(placed, made);
    }
    made_on_exit_[&block] = std::move(made);
  }

 private:
  static void drop_or_remember(const PlacedAccess& placed, Run& made) {
    if (any_of(made, [&](const PlacedAccess& check) { return covers(check, placed); })) {
      placed.access->dropped = true;
    }
    if (placed.access->dropped) return;
    if (made.size() == kSearchWindow) made.erase(made.begin());
    made.push_back(placed);
  }

  // Going round a loop without barriers keeps all that was checked before it.
  bool is_quiet_back_edge(const BasicBlock* from, const BasicBlock& to) const {
    const Loop* loop = loops_.getLoopFor(&to);
    return loop != nullptr && loop->getHeader() == &to && loop->contains(from) &&
           !has_barrier(*loop);
  }

  [[nodiscard]] Run made_on_entry(const BasicBlock& block) const {
    std::optional<Run> common;
    for (const BasicBlock* predecessor : predecessors(&block)) {
      const auto made = made_on_exit_.find(predecessor);
      if (made == made_on_exit_.end()) {
        if (!is_quiet_back_edge(predecessor, block)) return {};
      } else if (common) {
        intersect(*common, made->second);
      } else {
        common = made->second;
      }
    }
    return common.value_or(Run());
  }

  static void intersect(Run& checks, const Run& others) {
    llvm::erase_if(checks, [&](const PlacedAccess& check) {
      return none_of(others,
                     [&](const PlacedAccess& other) { return other.access == check.access; });
    });
  }

  const LoopInfo& loops_;
  RunFinder finder_;
  DenseMap<const BasicBlock*, Run> made_on_exit_;
};

}  // namespace

void prune_unshared(Accesses& accesses) {
  DenseMap<const Value*, bool> known_private;
  const auto is_private = [&](const Value* object) {
    const auto [entry, is_new] = known_private.try_emplace(object);
    if (is_new) entry->second = is_private_to_frame(*object);
    return entry->second;
  };
  std::erase_if(accesses, [&](const Access& access) {
    if (!access.is_bounded) return false;
    SmallVector<const Value*, 4> objects;
    getUnderlyingObjects(access.address, objects);
    return all_of(objects, [&](const Value* object) {
      return is_private(object) || (access.kind == Kind::read && is_read_only(*object));
    });
  });
}

void prune_repeats(Function& function, const LoopInfo& loops, Accesses& accesses) {
  RepeatFinder finder(loops, accesses);
  for (const BasicBlock* block : ReversePostOrderTraversal<Function*>(&function)) {
    finder.visit(*block);
  }
  erase_dropped(accesses);
}

}  // namespace viewsan::pass

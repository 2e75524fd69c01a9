// Multi-word compare-and-set, after Guerraoui, Kogan, Marathe and Zablotchi, as Kcas has it. A cell
// points to the last change that claimed it, and the status of that change's operation says whether
// the old or the new value holds. Whoever meets an undecided operation finishes it.
#pragma once

#include <algorithm>
#include <vector>

#include "../support/grace_period.hpp"

// All calls are made during a `Visit` of `period`, which also orders calls on different cells.
class Mcas {
  struct Operation;

 public:
  using Word = std::intptr_t;
  class Cell;

  struct Change {
    Cell* cell;
    Word before;
    Word after;
    Operation* operation = nullptr;
  };

  // It starts as zero.
  class Cell {
   public:
    ~Cell() {
      const Change* last = last_.load(relaxed);
      if (last != nullptr && last->operation->let_go()) delete last->operation;
    }

   private:
    friend Mcas;
    std::atomic<const Change*> last_ = nullptr;
  };

  Word get(Cell& cell) { return value_of(cell.last_.load(acquire)); }

  bool compare_and_set(std::vector<Change> changes) {
    // With one order for all claims, helping never goes round in a circle.
    std::sort(changes.begin(), changes.end(), [](auto& a, auto& b) { return a.cell < b.cell; });
    auto* operation = new Operation;
    operation->changes = std::move(changes);
    for (Change& change : operation->changes) change.operation = operation;
    const bool succeeded = finish(*operation) == Status::succeeded;
    let_go(*operation);
    return succeeded;
  }

  GracePeriod period;

 private:
  enum class Status { undecided, succeeded, failed };

  struct Operation : Retirable {
    // Fails once it is retired.
    bool hold() {
      int count = holders.load(relaxed);
      while (count != 0 && !holders.compare_exchange_weak(count, count + 1, relaxed)) {}
      return count != 0;
    }
    bool let_go() { return holders.fetch_sub(1, acq_rel) == 1; }

    std::vector<Change> changes;
    std::atomic<Status> status = Status::undecided;
    std::atomic<int> holders = 1;  // Its caller, and the cells that point to it.
  };

  Word value_of(const Change* last) {
    if (last == nullptr) return 0;
    Status status = last->operation->status.load(acquire);
    while (status == Status::undecided && !mistake("no_help")) {
      status = mistake("waits") ? last->operation->status.load(acquire) : finish(*last->operation);
    }
    return status == Status::succeeded ? last->after : last->before;
  }

  Status finish(Operation& operation) {
    const bool has_all = std::all_of(operation.changes.begin(), operation.changes.end(),
                                     [&](const Change& change) { return claim(change); });
    const Status verdict = has_all ? Status::succeeded : Status::failed;
    Status status = Status::undecided;
    return operation.status.compare_exchange_strong(status, verdict, acq_rel) ? verdict : status;
  }

  bool claim(const Change& change) {
    for (Operation& operation = *change.operation;;) {
      const Change* last = change.cell->last_.load(acquire);
      if (last == &change) return true;
      if (value_of(last) != change.before) return false;
      // A slow helper must not claim the cell again after the operation has taken effect.
      if (operation.status.load(acquire) != Status::undecided || !operation.hold()) return false;
      if (change.cell->last_.compare_exchange_weak(last, &change, release, relaxed)) {
        if (last != nullptr) let_go(*last->operation);
        return true;
      }
      let_go(operation);
    }
  }

  void let_go(Operation& operation) {
    if (operation.let_go()) period.retire(&operation);
  }
};

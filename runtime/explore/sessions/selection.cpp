// Picks the rows that matter, the most telling first, until there is no more room.
#include <numeric>
#include <set>

#include "base/options.hpp"
#include "explore/sessions/table.hpp"

namespace viewsan::rt::explore {
namespace {

constexpr RowNumber kLongestWholeTable = 30;
constexpr Size kMostLines = 38;
constexpr Size kMostDeviations = 8;

class Selection {
 public:
  Selection(const Table& table, const Execution& execution, const Finding& finding)
      : table_(table), execution_(execution), finding_(finding) {}

  std::vector<RowNumber> make() {
    add(table_.size());
    add(table_.culprit);
    for (const RowNumber access : table_.accesses) add(access);
    for (const Preemption& each : table_.preemptions) {
      if (each.before != table_.culprit) continue;
      add(each.after);
      add_around(each.before, 1, 2);
      add_window(each);
    }
    add_deviations();
    add_last(table_.size(), table_.size(), [](const Row& row) { return row.call != nullptr; });
    for (const RowNumber access : table_.accesses) add_around(access, 2, 1);
    add_ends_of_threads();
    for (const Preemption& each : latest_preemptions()) add_window(each);
    add_sources();
    if (!execution_.calls.empty()) add_last(table_.size(), kMostLines, changes);
    return {chosen_.begin(), chosen_.end()};
  }

 private:
  static bool changes(const Row& row) {
    return row.step != nullptr && (row.step->touch & kWrites) != 0 &&
           row.step->result == Result::done;
  }

  // A gap takes a line too. So a single row is never left out between two others.
  void add(RowNumber row) {
    if (row == 0 || !chosen_.insert(row).second) return;
    Size lines = 0;
    RowNumber previous = 0;
    for (const RowNumber each : chosen_) lines += each == std::exchange(previous, each) + 1 ? 1 : 2;
    if (lines > kMostLines) return void(chosen_.erase(row));
    if (row == 2 || chosen_.contains(row - 2)) chosen_.insert(row - 1);
    if (chosen_.contains(row + 2)) chosen_.insert(row + 1);
  }

  void add_around(RowNumber middle, int before, int after) {
    for (RowNumber row = middle; before-- > 0;) add(row = table_.neighbour(row, -1));
    for (RowNumber row = middle; after-- > 0;) add(row = table_.neighbour(row, 1));
  }

  // Up to `most` of the rows that fit, from `last` back.
  template <class Fits>
  void add_last(RowNumber last, Size most, Fits fits) {
    for (RowNumber row = last; row != 0 && most != 0; --row) {
      if (!fits(table_[row])) continue;
      add(row);
      --most;
    }
  }

  std::vector<Preemption> latest_preemptions() const {
    const std::vector<Preemption>& all = table_.preemptions;
    return {all.rbegin(), all.rbegin() + static_cast<long>(std::min(all.size(), kMostDeviations))};
  }

  // A timeout is a deviation only if another thread could have run.
  void add_deviations() {
    Size left = kMostDeviations;
    for (RowNumber row = table_.size(); row != 0 && left != 0; --row) {
      const Step* step = table_[row].step;
      if (step == nullptr || (step->way == 0 && step->usual == step->thread)) continue;
      add(row);
      add(table_.row_of(step->missed));
      if (step->way != 0) add(table_.row_of(step->source));
      --left;
    }
    for (const Preemption& each : latest_preemptions()) {
      add(each.before);
      add(each.after);
    }
  }

  // What the others did meanwhile to the objects on either side of a preemption.
  void add_window(const Preemption& window) {
    const Range first = table_[window.before].step->object;
    const Step* after = window.after == 0 ? nullptr : table_[window.after].step;
    const auto concerns = [&](const Row& row) {
      return row.step != nullptr && !row.step->object.empty() &&
             (row.step->object == first || (after != nullptr && row.step->object == after->object));
    };
    const RowNumber end = window.after == 0 ? table_.size() : window.after - 1;
    Size left = 4;
    for (RowNumber row = window.before + 1; row <= end && left != 0; ++row) {
      if (!concerns(table_[row])) continue;
      add(row);
      --left;
    }
    if (left == 0) add_last(end, 1, concerns);
  }

  // The last steps of the threads that the finding names, and the last on what each waits for.
  void add_ends_of_threads() {
    std::set<ThreadId> named;
    for (const rt::Step& each : finding_.steps) {
      if (table_.accesses[1] != 0 || !named.insert(each.thread.id).second) continue;
      const auto is_own = [&](const Row& row) {
        return row.thread == each.thread.id && row.step != nullptr && row.step->rounds < 2;
      };
      add_last(table_.size(), named.size() == 1 ? 4 : 3, is_own);
    }
    if (finding_.kind != Kind::deadlock && finding_.kind != Kind::livelock) return;
    for (const Fiber* fiber : execution_.live()) {
      if (fiber->object.empty()) continue;
      add_last(table_.size(), 1, [&](const Row& row) {
        return row.step != nullptr && row.step->object.begin == fiber->object.begin &&
               row.thread != fiber->id && row.step->action != Action::load;
      });
    }
  }

  // For each row so far that looks at an object, the other thread's step that it sees.
  void add_sources() {
    for (const RowNumber number : std::vector(chosen_.rbegin(), chosen_.rend())) {
      const Step* step = table_[number].step;
      if (step == nullptr) continue;
      if (is_atomic(step->action)) add(table_.row_of(step->source));
      if (step->action != Action::read && step->result != Result::in_vain) continue;
      add_last(number - 1, 1,
               [&](const Row& row) { return changes(row) && row.step->object == step->object; });
    }
  }

  const Table& table_;
  const Execution& execution_;
  const Finding& finding_;
  std::set<RowNumber> chosen_;
};

}  // namespace

std::vector<RowNumber> rows_that_matter(const Table& table, const Execution& execution,
                                        const Finding& finding) {
  if (table.size() > kLongestWholeTable && !options().full_schedule)
    return Selection(table, execution, finding).make();
  std::vector<RowNumber> all(table.size());
  std::iota(all.begin(), all.end(), 1);
  return all;
}

}  // namespace viewsan::rt::explore

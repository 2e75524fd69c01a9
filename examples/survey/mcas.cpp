// A compare-and-set of two cells is one step, although it often takes effect in a helper's thread.
// case: clean full leaks=strict
// case: not-linearizable full -DMISTAKE=no_help
// case: livelock full -DMISTAKE=waits
#include "mcas.hpp"

#include <array>
#include <viewsan/linearizability.hpp>

constexpr int kCells = 3;

// `flip` changes a cell and the next one round, if they hold the two bits of `expected`.
class Cells {
 public:
  int get(int cell) {
    const Visit visit(mcas_.period);
    return mcas_.get(cells_[cell]);
  }

  bool flip(int cell, int expected) {
    const Visit visit(mcas_.period);
    const int low = expected % 2, high = expected / 2;
    return mcas_.compare_and_set(
        {{&cells_[cell], low, !low}, {&cells_[(cell + 1) % kCells], high, !high}});
  }

 private:
  Mcas mcas_;
  Mcas::Cell cells_[kCells];
};

struct Model {
  int get(int cell) const { return bits[cell]; }

  bool flip(int cell, int expected) {
    int &low = bits[cell], &high = bits[(cell + 1) % kCells];
    if (low + 2 * high != expected) return false;
    low = !low;
    high = !high;
    return true;
  }

  bool operator==(const Model&) const = default;

  std::array<int, kCells> bits{};
};

int main() {
  using viewsan::between;
  viewsan::Specification<Cells, Model> cells;
  cells.operation("get", &Cells::get, &Model::get, between(0, kCells - 1)).obstruction_free();
  cells.operation("flip", &Cells::flip, &Model::flip, between(0, kCells - 1), between(0, 1))
      .obstruction_free();
  return cells.check().passed() ? 0 : 1;
}

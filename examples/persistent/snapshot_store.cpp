// The store behaves as if each capture copied every reference.
// case: clean full leaks=strict
// case: data-race full -DMISTAKE=no_lock
// case: not-linearizable full -DMISTAKE=reuses_generation
#include <array>
#include <viewsan/linearizability.hpp>

#include "store.hpp"

class Shared {
 public:
  int get(int index) {
    const auto guard = lock(mutex_);
    return references_[index].value;
  }
  void set(int index, int value) {
    const auto guard = lock(mutex_);
    store_.set(references_[index], value);
  }
  void capture(int slot) {
    const auto guard = lock(mutex_);
    snapshots_[slot] = store_.capture();
  }
  void restore(int slot) {
    const auto guard = lock(mutex_);
    store_.restore(snapshots_[slot]);
  }

 private:
  std::mutex mutex_;
  Store store_;
  Store::Reference references_[2];
  Store::Snapshot snapshots_[2] = {store_.capture(), store_.capture()};
};

struct Model {
  int get(int index) const { return values[index]; }
  void set(int index, int value) { values[index] = value; }
  void capture(int slot) { copies[slot] = values; }
  void restore(int slot) { values = copies[slot]; }

  bool operator==(const Model&) const = default;

  std::array<int, 2> values{};
  std::array<std::array<int, 2>, 2> copies{};
};

int main() {
  const auto either = viewsan::between(0, 1);
  viewsan::Specification<Shared, Model> store;
  store.operation("get", &Shared::get, &Model::get, either);
  store.operation("set", &Shared::set, &Model::set, either, viewsan::distinct());
  store.operation("capture", &Shared::capture, &Model::capture, either);
  store.operation("restore", &Shared::restore, &Model::restore, either);
  // Long scenarios on one thread test the algorithm, and short ones on two test the locking.
  return store.check({.threads = 1, .calls = 40}).passed() && store.check({.threads = 2}).passed() ? 0 : 1;
}

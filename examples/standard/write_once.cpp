// A write-once variable, or ivar: the first `set` wins, and `get` waits for it.
// case: clean full leaks=strict
// case: data-race full -DMISTAKE=relaxed_set
// case: deadlock full -DMISTAKE=wakes_one
#include <viewsan/linearizability.hpp>

#include "../support/mistakes.hpp"

class WriteOnce {
 public:
  ~WriteOnce() { delete value_.load(relaxed); }

  bool set(int value) {
    const int* fresh = new int(value);
    const int* none = nullptr;
    if (!value_.compare_exchange_strong(none, fresh, unless("relaxed_set", release), relaxed)) {
      delete fresh;
      return false;
    }
    is_set_.store(1, release);
    mistake("wakes_one") ? is_set_.notify_one() : is_set_.notify_all();
    return true;
  }

  std::optional<int> try_get() {
    const int* value = value_.load(acquire);
    return value == nullptr ? std::nullopt : std::optional(*value);
  }

  int get() {
    while (!try_get()) is_set_.wait(0, acquire);
    return *try_get();
  }

 private:
  std::atomic<const int*> value_ = nullptr;
  std::atomic<int> is_set_ = 0;  // A word that the kernel can wait on.
};

struct Model {
  bool set(int fresh) { return !value && (value = fresh, true); }
  std::optional<int> try_get() const { return value; }
  std::optional<int> get(viewsan::Choice& choice) const {
    if (!value) choice.block();
    return value;
  }

  bool operator==(const Model&) const = default;

  std::optional<int> value;
};

int main() {
  viewsan::Specification<WriteOnce, Model> variable;
  variable.operation("set", &WriteOnce::set, &Model::set, viewsan::distinct());
  variable.operation("try_get", &WriteOnce::try_get, &Model::try_get);
  variable.operation("get", &WriteOnce::get, &Model::get);
  return variable.check({.before = 0}).passed() ? 0 : 1;
}

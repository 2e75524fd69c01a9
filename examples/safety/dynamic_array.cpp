// A dynamic array for one thread that stays memory-safe when two use it by mistake, as OCaml's
// Dynarray does. Its results may then be nonsense, but it never touches memory that is not its own.
// case: clean full leaks=strict -D_GLIBCXX_ASSERTIONS
// case: crash full -D_GLIBCXX_ASSERTIONS -DMISTAKE=trusts_its_growth
// case: use-after-free|data-race full -DMISTAKE=early_free
#include <viewsan/linearizability.hpp>

#include "../support/grace_period.hpp"

// The size and the buffer may disagree, so each index is checked against the very buffer it is for.
class DynamicArray {
 public:
  ~DynamicArray() { delete buffer_.load(relaxed); }

  void push(int value) {
    const Visit visit(period_);
    const std::size_t size = size_.load(relaxed);
    Buffer* buffer = buffer_.load(acquire);
    while (size >= buffer->slots.size()) {
      grow(*buffer, size + 1);
      buffer = buffer_.load(acquire);
      if (mistake("trusts_its_growth")) break;  // Another thread may have called `reset` since.
    }
    buffer->slots[size].store(value, relaxed);
    size_.store(size + 1, relaxed);
  }

  std::optional<int> pop() {
    const Visit visit(period_);
    const std::size_t size = size_.load(relaxed);
    const Buffer* buffer = buffer_.load(acquire);
    if (size == 0 || size > buffer->slots.size()) return std::nullopt;
    size_.store(size - 1, relaxed);
    return buffer->slots[size - 1].load(relaxed);
  }

  void reset() {
    const Visit visit(period_);
    size_.store(0, relaxed);
    replace(new Buffer(0));
  }

 private:
  struct Buffer : Retirable {
    explicit Buffer(std::size_t capacity) : slots(capacity) {}
    std::vector<std::atomic<int>> slots;
  };

  void grow(const Buffer& old, std::size_t needed) {
    auto* buffer = new Buffer(2 * needed);
    for (std::size_t i = 0; i < old.slots.size(); ++i) {
      buffer->slots[i].store(old.slots[i].load(relaxed), relaxed);
    }
    replace(buffer);
  }

  void replace(Buffer* buffer) { period_.retire(buffer_.exchange(buffer, acq_rel)); }

  std::atomic<std::size_t> size_ = 0;
  std::atomic<Buffer*> buffer_ = new Buffer(0);
  GracePeriod period_;
};

int main() {
  using Model = viewsan::models::Stack<int>;
  viewsan::Specification<DynamicArray, Model> used;
  used.operation("push", &DynamicArray::push, &Model::push, viewsan::distinct());
  used.operation("pop", &DynamicArray::pop, &Model::pop);
  used.operation("reset", &DynamicArray::reset, [](Model& model) { model = {}; });

  // A model that returns nothing accepts every result. All the other checks remain.
  const auto anything = [](Model&, const auto&...) {};
  viewsan::Specification<DynamicArray, Model> misused;
  misused.operation("push", &DynamicArray::push, anything, viewsan::distinct());
  misused.operation("pop", &DynamicArray::pop, anything);
  misused.operation("reset", &DynamicArray::reset, anything);

  return used.check({.threads = 1}).passed() && misused.check({.threads = 2}).passed() ? 0 : 1;
}

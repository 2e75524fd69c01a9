// Sequential models of the usual structures. A model is any copyable class. With `==` the search
// does not repeat itself, and `hash()` makes that cheap. It need not try the orders of `const`
// member functions.
#pragma once

#include <map>
#include <set>
#include <vector>
#include <viewsan/linearizability/calls.hpp>

namespace viewsan {

namespace detail {

template <class Expected>
auto with_failure(Expected expected, bool needs_contention) {
  return [=](auto& model, Choice& choice, const auto&... arguments) {
    const bool fails = (!needs_contention || choice.is_contended()) && choice.either();
    if constexpr (std::is_invocable_v<Expected, decltype(model), Choice&, decltype(arguments)...>) {
      using Result = std::decay_t<decltype(call_on(expected, model, choice, arguments...))>;
      return fails ? Result() : call_on(expected, model, choice, arguments...);
    } else {
      using Result = std::decay_t<decltype(call_on(expected, model, arguments...))>;
      return fails ? Result() : call_on(expected, model, arguments...);
    }
  };
}

template <class Items>
class Collection {
 public:
  std::size_t size() const { return items_.size(); }
  bool empty() const { return items_.empty(); }

  bool operator==(const Collection& other) const { return items_ == other.items_; }
  std::uint64_t hash() const { return hash_of(items_); }

 protected:
  Items items_;
};

template <class T>
class Sequence : public Collection<std::vector<T>> {
 public:
  // Only the `try_` and `wait_` operations heed the capacity.
  explicit Sequence(std::size_t capacity) : capacity_(capacity) {}
  Sequence() = default;

 protected:
  void put(std::size_t index, const T& value) {
    this->items_.insert(this->items_.begin() + static_cast<std::ptrdiff_t>(index), value);
  }
  bool try_put(std::size_t index, const T& value) {
    if (this->size() >= capacity_) return false;
    put(index, value);
    return true;
  }
  std::optional<T> at(std::size_t index) const {
    if (this->empty()) return std::nullopt;
    return this->items_[index];
  }
  std::optional<T> take(std::size_t index) {
    std::optional<T> value = at(index);
    if (value) this->items_.erase(this->items_.begin() + static_cast<std::ptrdiff_t>(index));
    return value;
  }

 private:
  std::size_t capacity_ = ~std::size_t{0};
};

}  // namespace detail

// Lets an operation also do nothing and return `false`, `std::nullopt` or the like, in any state.
template <class Expected>
auto may_fail(Expected expected) {
  return detail::with_failure(expected, false);
}

// Likewise, but only a call that overlaps another. So an element that is lost for good still shows.
template <class Expected>
auto may_fail_if_contended(Expected expected) {
  return detail::with_failure(expected, true);
}

namespace models {

template <class T>
struct Stack : detail::Sequence<T> {
  using detail::Sequence<T>::Sequence;

  void push(const T& value) { this->put(this->size(), value); }
  bool try_push(const T& value) { return this->try_put(this->size(), value); }
  std::optional<T> pop() { return this->take(this->size() - 1); }
  std::optional<T> peek() const { return this->at(this->size() - 1); }
};

template <class T>
struct Queue : detail::Sequence<T> {
  using detail::Sequence<T>::Sequence;

  void push(const T& value) { this->put(this->size(), value); }
  bool try_push(const T& value) { return this->try_put(this->size(), value); }
  std::optional<T> pop() { return this->take(0); }
  std::optional<T> peek() const { return this->at(0); }
  // These wait for room, and for an element.
  void wait_push(Choice& choice, const T& value) {
    if (!try_push(value)) choice.block();
  }
  std::optional<T> wait_pop(Choice& choice) {
    if (this->empty()) choice.block();
    return pop();
  }
};

template <class T>
struct Deque : detail::Sequence<T> {
  using detail::Sequence<T>::Sequence;

  void push_front(const T& value) { this->put(0, value); }
  void push_back(const T& value) { this->put(this->size(), value); }
  bool try_push_front(const T& value) { return this->try_put(0, value); }
  bool try_push_back(const T& value) { return this->try_put(this->size(), value); }
  std::optional<T> pop_front() { return this->take(0); }
  std::optional<T> pop_back() { return this->take(this->size() - 1); }
};

// Gives back its elements in any order.
template <class T>
struct Bag : detail::Sequence<T> {
  using detail::Sequence<T>::Sequence;

  void push(const T& value) { this->put(place_of(value), value); }
  bool try_push(const T& value) { return this->try_put(place_of(value), value); }
  std::optional<T> pop(Choice& choice) {
    return this->take(this->empty() ? 0 : choice.below(this->size()));
  }
  void wait_push(Choice& choice, const T& value) {
    if (!try_push(value)) choice.block();
  }
  std::optional<T> wait_pop(Choice& choice) {
    if (this->empty()) choice.block();
    return pop(choice);
  }

 private:
  // Sorted, so that the order of the pushes makes no difference to the state.
  std::size_t place_of(const T& value) const {
    std::size_t index = this->size();
    while (index != 0 && value < this->items_[index - 1]) --index;
    return index;
  }
};

template <class Key>
struct Set : detail::Collection<std::set<Key>> {
  using SplitKey = Key;

  bool insert(const Key& key) { return this->items_.insert(key).second; }
  bool erase(const Key& key) { return this->items_.erase(key) != 0; }
  bool contains(const Key& key) const { return this->items_.count(key) != 0; }  // NOLINT: C++17
};

template <class Key, class Value>
struct Map : detail::Collection<std::map<Key, Value>> {
  using SplitKey = Key;

  // Both say whether the key is new. `insert` keeps the old value, and `assign` replaces it.
  bool insert(const Key& key, const Value& value) {
    return this->items_.emplace(key, value).second;
  }
  bool assign(const Key& key, const Value& value) {
    return this->items_.insert_or_assign(key, value).second;
  }
  bool erase(const Key& key) { return this->items_.erase(key) != 0; }
  std::optional<Value> find(const Key& key) const {
    const auto entry = this->items_.find(key);
    if (entry == this->items_.end()) return std::nullopt;
    return entry->second;
  }
};

template <class T>
class Register {
 public:
  explicit Register(const T& initial) : value_(initial) {}
  Register() = default;

  T load() const { return value_; }
  void store(const T& value) { value_ = value; }
  T exchange(const T& value) { return std::exchange(value_, value); }
  T fetch_add(const T& amount) { return exchange(value_ + amount); }
  bool compare_exchange(const T& expected, const T& desired) {
    if (!(value_ == expected)) return false;
    value_ = desired;
    return true;
  }

  bool operator==(const Register& other) const { return value_ == other.value_; }
  std::uint64_t hash() const { return detail::hash_of(value_); }

 private:
  T value_{};
};

}  // namespace models
}  // namespace viewsan

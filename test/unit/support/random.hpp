// Seeded choices that are the same with every standard library.
#pragma once

#include <initializer_list>
#include <random>

#include "base/types.hpp"

namespace viewsan::rt::test {

class Random {
 public:
  explicit Random(u64 seed) : engine_(seed) {}

  Size below(Size limit) { return engine_() % limit; }
  Size between(Size least, Size most) { return least + below(most - least + 1); }
  bool percent(Size chance) { return below(100) < chance; }

  template <class Items>
  auto among(const Items& items) {
    return *std::next(std::begin(items), below(std::size(items)));
  }
  template <class Item>
  Item among(std::initializer_list<Item> items) {
    return items.begin()[below(items.size())];
  }

 private:
  std::mt19937_64 engine_;
};

}  // namespace viewsan::rt::test

// The size of a share. The arithmetic is exact at any depth of splitting.
#pragma once

#include <memory>
#include <string>

#include "base/types.hpp"

namespace viewsan::rt {

class Fraction {
 public:
  Fraction(u64 numerator = 0, u64 denominator = 1);

  Fraction operator+(const Fraction& other) const;
  Fraction operator-(const Fraction& other) const;
  Fraction operator*(const Fraction& other) const;
  bool operator==(const Fraction& other) const;

  // In lowest terms, as in "3/8" or "1".
  std::string text() const;

 private:
  struct Value;  // Keeps Boost out of the other files.
  explicit Fraction(Value value);

  std::shared_ptr<const Value> value_;
};

}  // namespace viewsan::rt

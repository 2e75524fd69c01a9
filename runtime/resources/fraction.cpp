#include "resources/fraction.hpp"

#include <boost/multiprecision/cpp_int.hpp>

namespace viewsan::rt {

using Integer = boost::multiprecision::number<boost::multiprecision::cpp_int_backend<>,
                                              boost::multiprecision::et_off>;

struct Fraction::Value {
  Integer numerator;
  Integer denominator;
};

Fraction::Fraction(u64 numerator, u64 denominator) : Fraction(Value{numerator, denominator}) {}

Fraction::Fraction(Value value) {
  const Integer divisor = gcd(value.numerator, value.denominator);
  value.numerator /= divisor;
  value.denominator /= divisor;
  value_ = std::make_shared<const Value>(std::move(value));
}

Fraction Fraction::operator+(const Fraction& other) const {
  const auto& [a, b] = *value_;
  const auto& [c, d] = *other.value_;
  return Fraction(Value{(a * d) + (c * b), b * d});
}

Fraction Fraction::operator-(const Fraction& other) const {
  return *this + Fraction(Value{-other.value_->numerator, other.value_->denominator});
}

Fraction Fraction::operator*(const Fraction& other) const {
  return Fraction(Value{value_->numerator * other.value_->numerator,
                        value_->denominator * other.value_->denominator});
}

bool Fraction::operator==(const Fraction& other) const {
  return value_->numerator == other.value_->numerator &&
         value_->denominator == other.value_->denominator;
}

std::string Fraction::text() const {
  return value_->numerator.str() +
         (value_->denominator == 1 ? "" : "/" + value_->denominator.str());
}

}  // namespace viewsan::rt

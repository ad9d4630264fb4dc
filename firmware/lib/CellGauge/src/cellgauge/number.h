// The fixed-point number that the gauge computes in.
#pragma once

#include <stdint.h>

#include "operands.h"
#include "q24.h"

#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wattributes"  // GCC 7 takes an overload for a second declaration.

namespace cellgauge {

// A value times 2^24. Products and quotients saturate at +-64. Sums do not: add at most two unbounded values,
// and `limit` a result that is kept. An enum, since avr-gcc handles a struct far worse.
enum class Fixed : int32_t {};

constexpr int32_t raw(Fixed value) { return static_cast<int32_t>(value); }

constexpr Fixed ratio(int64_t numerator, int64_t denominator = 1) {
  return Fixed(numerator * q24::kOne / denominator);
}
constexpr Fixed millionths(int64_t count) { return ratio(count, 1000000); }

// A constant keeps 11 significant bits, or three digits, so that a small processor can hold it in 16.
CELLGAUGE_IN_LINE constexpr int32_t rounded_to(int32_t size, int32_t step) {
  return (size + step / 2) / step * step;
}
CELLGAUGE_IN_LINE constexpr int32_t significant(int32_t size) {
  return size < 2048 ? size
                     : rounded_to(size, INT32_C(1) << (8 * sizeof(long) - 11 -
                                                       static_cast<unsigned>(__builtin_clzl(
                                                           static_cast<unsigned long>(size)))));
}
CELLGAUGE_IN_LINE constexpr Fixed from_units(int32_t units) {
  return Fixed(units < 0 ? -significant(-units) : significant(units));
}
// It goes through `float`, which is all that an AVR's compiler has.
CELLGAUGE_IN_LINE constexpr Fixed fixed(double value) {
  return from_units(static_cast<int32_t>(static_cast<float>(value) * 16777216.0f));
}

constexpr Fixed kZero = ratio(0), kOne = ratio(1), kTwo = ratio(2);

using Operand = OperandOf<Fixed>;

// Where a constant is cheaper to work with in line than to pass, these do so.
CELLGAUGE_OPERATOR Fixed operator+(Operand a, Operand b) {
  return Fixed(__builtin_constant_p(b) ? raw(a) + raw(b) : apply<int32_t, q24::add, kEitherOrder>(a, b));
}
CELLGAUGE_OPERATOR Fixed operator-(Operand a, Operand b) {
  return Fixed(__builtin_constant_p(b) ? raw(a) - raw(b) : apply<int32_t, q24::subtract>(a, b));
}
CELLGAUGE_OPERATOR Fixed operator-(Operand a) {
  return Fixed(__builtin_constant_p(a) ? -raw(a) : apply<q24::negate>(a));
}
CELLGAUGE_OPERATOR Fixed operator*(Operand a, Operand b) {
  return Fixed(apply<int32_t, q24::multiply, kEitherOrder>(a, b));
}
CELLGAUGE_OPERATOR Fixed operator/(Operand a, Operand b) { return Fixed(apply<int32_t, q24::divide>(a, b)); }
CELLGAUGE_OPERATOR Fixed at_least(Operand a, Operand low) {
  return Fixed(apply<int32_t, q24::larger, kEitherOrder>(a, low));
}
CELLGAUGE_OPERATOR Fixed at_most(Operand a, Operand high) {
  return Fixed(apply<int32_t, q24::smaller, kEitherOrder>(a, high));
}
CELLGAUGE_OPERATOR Fixed clipped(Operand a, Operand size) {
  return Fixed(apply<int32_t, q24::clip>(a, size));
}
CELLGAUGE_OPERATOR bool exceeds(Operand a, Operand size) { return apply<bool, q24::exceeds>(a, size); }

CELLGAUGE_OPERATOR Fixed square_root(Fixed a) { return Fixed(q24::square_root(raw(a))); }
CELLGAUGE_OPERATOR Fixed half(Operand a) {
  return Fixed(__builtin_constant_p(a) ? raw(a) >> 1 : apply<q24::halve>(a));
}
CELLGAUGE_ONE_COPY inline Fixed limit(Fixed a) { return Fixed(q24::limit(raw(a))); }
CELLGAUGE_ONE_COPY inline Fixed squared(Fixed a) { return a * a; }
CELLGAUGE_ONE_COPY inline Fixed reciprocal(Fixed a) { return kOne / a; }
CELLGAUGE_OPERATOR Fixed magnitude(Operand a) { return Fixed(apply<q24::size_of>(a)); }
CELLGAUGE_CHOICE inline Fixed positive_part(Fixed a) { return a < kZero ? kZero : a; }
CELLGAUGE_OPERATOR Fixed share_of(Operand a) { return Fixed(apply<q24::share>(a)); }
CELLGAUGE_ONE_COPY inline Fixed one_less(Fixed a) { return positive_part(-a + kOne); }  // 1 - a, or zero.

// No cell gives a larger difference, and several of these can be added.
CELLGAUGE_ONE_COPY inline Fixed bounded_v(Fixed volts) { return clipped(volts, ratio(4)); }

#ifdef __AVR_HAVE_MUL__
CELLGAUGE_OPERATOR void add_to(Fixed amount, Fixed& total) { q24::add_to(raw(amount), &total); }
inline void add_product(Fixed& total, const Fixed& a, const Fixed& b) { q24::add_product(&total, &a, &b); }
#else
inline void add_to(Fixed amount, Fixed& total) { total = limit(amount + total); }
inline void add_product(Fixed& total, const Fixed& a, const Fixed& b) { add_to(a * b, total); }
#endif

CELLGAUGE_ONE_COPY inline void multiply_by(Fixed factor, Fixed& value) { value = factor * value; }
CELLGAUGE_ONE_COPY inline void raise_to(Fixed low, Fixed& value) { value = at_least(low, value); }
CELLGAUGE_ONE_COPY inline void lower_to(Fixed high, Fixed& value) { value = at_most(high, value); }

// Each moves a level by a share of the way: to a target, or to zero.
CELLGAUGE_ONE_COPY inline void move_towards(Fixed share, const Fixed& target, Fixed& level) {
  add_to((target - level) * share, level);
}
CELLGAUGE_ONE_COPY inline void fade_by(Fixed share, Fixed& level) { add_to(-share * level, level); }

// a * b, with what rounding would lose kept in `carry` until it amounts to something.
inline Fixed carried_product(Fixed a, Fixed b, Fixed& carry) {
#ifdef __AVR_HAVE_MUL__
  return Fixed(q24::carried_product(raw(a), raw(b), &carry));
#else
  const uint32_t low_bits = static_cast<uint32_t>(a) * static_cast<uint32_t>(b);
  const int32_t lost = static_cast<int32_t>((low_bits + q24::kOne / 2) % q24::kOne) - q24::kOne / 2;
  const int32_t owed = raw(carry) + lost;
  carry = Fixed(owed & (q24::kOne - 1));
  return a * b + Fixed(owed >> 24);
#endif
}

// 1 - exp(-x): how far a first-order lag moves in x time constants. Libraries' exp differ in the last bit.
CELLGAUGE_ONE_COPY inline Fixed settled_far(Fixed x) {
  uint8_t halvings = 0;
  for (; !(x < ratio(1, 8)); ++halvings) x = half(x);
  Fixed left = half(squared(x)) - x + kOne;
  for (; halvings != 0; --halvings) left = squared(left);
  return one_less(left);
}
CELLGAUGE_ONE_COPY inline Fixed settled(Fixed x) { return x < ratio(1, 64) ? x : settled_far(x); }

}  // namespace cellgauge

#pragma GCC diagnostic pop

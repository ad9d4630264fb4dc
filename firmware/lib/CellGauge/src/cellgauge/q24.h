// Integer arithmetic with 24 fraction bits. Results saturate at +-64, so any two can be added safely.
#pragma once

#include <stdint.h>

// Left alone, avr-gcc inlines 32-bit code and turns `this` into long absolute addresses. Both waste flash.
#ifdef __AVR__
#define CELLGAUGE_ONE_COPY __attribute__((noinline, noclone))
#define CELLGAUGE_IN_LINE __attribute__((always_inline))
#define CELLGAUGE_ASSEMBLY __attribute__((naked, noinline, noclone)) inline
#else
#define CELLGAUGE_ONE_COPY
#define CELLGAUGE_IN_LINE
#endif

// A Cortex-M0 has only branches to choose with, so a few small functions are better called there too.
#ifdef __ARM_ARCH_6M__
#define CELLGAUGE_CHOICE __attribute__((noinline))
#else
#define CELLGAUGE_CHOICE CELLGAUGE_ONE_COPY
#endif

namespace cellgauge {
namespace q24 {

constexpr int32_t kOne = INT32_C(1) << 24;
constexpr int32_t kLimit = INT32_C(1) << 30;

CELLGAUGE_IN_LINE inline int32_t limit(int32_t value) {
  const int8_t whole = static_cast<int8_t>(value >> 24);
  return whole >= 64 ? kLimit - 1 : whole < -64 ? -kLimit : value;
}

CELLGAUGE_ONE_COPY inline int32_t add(int32_t a, int32_t b) { return a + b; }
CELLGAUGE_ONE_COPY inline int32_t subtract(int32_t a, int32_t b) { return a - b; }
CELLGAUGE_ONE_COPY inline int32_t negate(int32_t a) { return -a; }
CELLGAUGE_ONE_COPY inline int32_t halve(int32_t a) { return a >> 1; }
CELLGAUGE_CHOICE inline int32_t size_of(int32_t a) { return a < 0 ? negate(a) : a; }
CELLGAUGE_CHOICE inline int32_t larger(int32_t a, int32_t b) { return a < b ? b : a; }
CELLGAUGE_CHOICE inline int32_t smaller(int32_t a, int32_t b) { return a > b ? b : a; }

#ifndef __AVR_HAVE_MUL__

CELLGAUGE_ONE_COPY inline int32_t clip(int32_t a, int32_t size) { return larger(a > size ? size : a, -size); }
CELLGAUGE_CHOICE inline int32_t share(int32_t a) { return a < 0 ? 0 : a > kOne ? kOne : a; }
inline bool exceeds(int32_t a, int32_t size) { return size_of(a) > size; }

// The root has 12 fraction bits, which is plenty for a standard deviation.
CELLGAUGE_ONE_COPY inline int32_t square_root(int32_t value) {
#if defined(__x86_64__) || defined(__aarch64__)  // A double's root of a 31-bit integer rounds down exactly.
  return value > 0 ? static_cast<int32_t>(__builtin_sqrt(value)) << 12 : 0;
#else
  uint32_t rest = static_cast<uint32_t>(value > 0 ? value : 0), root = 0;
  for (uint32_t bit = kLimit; bit != 0; bit >>= 2) {
    const uint32_t trial = root + bit;
    root >>= 1;
    if (rest >= trial) {
      rest -= trial;
      root += bit;
    }
  }
  return static_cast<int32_t>(root << 12);
#endif
}

// Rounded to nearest, halves upwards.
inline int32_t multiply(int32_t a, int32_t b) {
  const int64_t product = (static_cast<int64_t>(a) * b + kOne / 2) >> 24;
  return product >= kLimit ? kLimit - 1 : product < -kLimit ? -kLimit : static_cast<int32_t>(product);
}

// Rounded towards zero. A divisor that is not positive counts as a tiny one. Small processors divide a bit at
// a time, because their 64-bit library is many times the size.
CELLGAUGE_ONE_COPY inline int32_t divide(int32_t dividend, int32_t divisor) {
  const uint32_t size = dividend < 0 ? 0 - static_cast<uint32_t>(dividend) : static_cast<uint32_t>(dividend);
  int32_t quotient = kLimit - 1;
  if (static_cast<int32_t>(size >> 6) < divisor) {
#if defined(__x86_64__) || defined(__aarch64__)
    quotient = static_cast<int32_t>((static_cast<int64_t>(size) << 24) / divisor);
#else
    // The quotient displaces the rest of the dividend.
    uint32_t rest = size >> 6, low = static_cast<uint32_t>(static_cast<uint8_t>(size << 2)) << 24;
    for (uint8_t bits = 30; bits != 0; --bits) {
      rest <<= 1;
      if (low >> 31) rest |= 1;
      low <<= 1;
      if (rest < static_cast<uint32_t>(divisor)) continue;
      rest -= static_cast<uint32_t>(divisor);
      low |= 1;
    }
    quotient = static_cast<int32_t>(low);
#endif
  }
  return dividend < 0 ? -quotient : quotient;
}

#endif

}  // namespace q24
}  // namespace cellgauge

#ifdef __AVR_HAVE_MUL__
#include "q24_avr.h"
#endif

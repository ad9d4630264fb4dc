// The covariance of six states, and its algebra. Each state is measured here in a unit of its own, which
// keeps every variance within the number format. `Number` is `Fixed` or `Float`.
#pragma once

#include <stdint.h>

#include "floating.h"
#include "number.h"

namespace cellgauge {

enum StateIndex : uint8_t {
  kSoc,
  kGain,    // Rated over true capacity, less one.
  kOffset,  // The current's reading less the true current, as a C-rate.
  kFast,    // The relative error of R0 and R1. This and the rest fade towards zero.
  kSlow,    // The relative error of R2.
  kError,   // Of the OCV hereabouts, in sigmas.
  kStates
};

constexpr Fixed kUnknownSocSigma = fixed(0.3);
constexpr Fixed kMostVariance = fixed(56);
constexpr Fixed kRoundingNoise = Fixed(2);  // Outweighs rounding, and so keeps the covariance positive.

template <class Number>
struct Covariance {
  static_assert(
      is_reproducible(static_cast<Number*>(nullptr)),
      "-ffast-math, -Ofast, -fassociative-math and x87 arithmetic change the float gauge's results. "
      "Build without them, or use the fixed-point gauge.");

  Number p[kStates * (kStates + 1) / 2];  // The lower triangle, row by row.

  CELLGAUGE_ONE_COPY Fixed variance(uint8_t i) const { return to_fixed(p[place_of(i, i)]); }

  // How far the SOC is off, if state i is off by one sigma.
  CELLGAUGE_IN_LINE Fixed soc_owed_to(uint8_t i) const {
    return to_fixed(p[place_of(i, kSoc)]) / square_root(variance(i));
  }

  // Multiplies state i's error by `keep`.
  CELLGAUGE_ONE_COPY void scale(uint8_t i, Fixed keep) {
    // The variance is scaled twice.
    for (uint8_t j = 0; j <= kStates; ++j) multiply_by(Number(keep), at(i, j < kStates ? j : i));
  }

  // Adds noise. A state of which nothing is then known has nothing to do with the others.
  CELLGAUGE_ONE_COPY void widen(uint8_t i, Fixed noise) {
    noise = positive_part(noise);
    const Fixed wider = positive_part(variance(i)) + noise;
    if (wider > kMostVariance + kOne) scale(i, kZero);
    at(i, i) = Number(at_most(wider, kMostVariance) + kRoundingNoise);
  }

  // Adds to a state's variance as if it had been so from the first, so that whatever rests on it widens too.
  CELLGAUGE_ONE_COPY void widen_with_kin(uint8_t i, Fixed more) {
    if (!(more > kZero)) return;
    Number column[kStates];
    for (uint8_t j = 0; j < kStates; ++j) {
      column[j] = Number(to_fixed(at(i, j)) / variance(i));
      // No variance may leave the number format.
      more = at_most(more, positive_part(kMostVariance - variance(j)) / squared(to_fixed(column[j])));
    }
    add_outer(column, more);
  }

  // After SOC += share * state i.
  CELLGAUGE_IN_LINE void feed_soc(uint8_t i, Fixed share) {
    const Fixed added = variance(i) * share * share;
    if (added > kMostVariance) return widen(kSoc, added);  // The sums below would overflow.
    const Number factor(share);
    for (uint8_t j = 0; j < kStates; ++j) add_product(at(kSoc, j), at(i, j), factor);
    add_product(p[0], at(kSoc, i), factor);
    widen(kSoc, kZero);
  }

  // Sets P h for a measurement's row h, and returns h P h.
  CELLGAUGE_IN_LINE Fixed project(const Number* h, Number* ph) {
    Number total = Number();
    for (uint8_t i = 0; i < kStates; ++i) {
      ph[i] = Number();
      for (uint8_t j = 0; j < kStates; ++j) add_product(ph[i], at(i, j), h[j]);
      add_product(total, ph[i], h[i]);
    }
    return positive_part(to_fixed(total));
  }

  // P += weight * column * column.
  CELLGAUGE_ONE_COPY void add_outer(const Number* column, Fixed weight) {
    Number* entry = p;
    for (uint8_t i = 0; i < kStates; ++i) {
      const Number weighted = column[i] * Number(weight);
      for (uint8_t j = 0; j <= i; ++j) add_product(*entry++, weighted, column[j]);
    }
  }

 private:
  CELLGAUGE_IN_LINE static uint8_t place_of(uint8_t row, uint8_t column) {
    return static_cast<uint8_t>(static_cast<uint8_t>(row * (row + 1)) / 2 + column);
  }
  CELLGAUGE_ONE_COPY Number& at(uint8_t i, uint8_t j) { return p[i < j ? place_of(j, i) : place_of(i, j)]; }
};

}  // namespace cellgauge

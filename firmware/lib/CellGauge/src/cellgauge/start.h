// What one voltage says of the SOC, when the current before it is unknown.
#pragma once

#include "equation.h"
#include "number.h"
#include "observation.h"
#include "tuned.h"

namespace cellgauge {

constexpr Fixed kStartMargins = fixed(1.5);    // The SOCs that fit span so many sigmas each way.
constexpr Fixed kVagueSocSigma = fixed(0.05);  // A start no better than this gives way to a guess.
constexpr Fixed kRecallSigma = fixed(0.02);    // For what the cell may have done while the power was off.

struct Start {
  Fixed soc;
  Fixed sigma;
  Fixed lowest, highest;  // Of the SOCs that fit.
  Fixed unknown_v;        // What the unknown past may add to the voltage, one sigma.

  CELLGAUGE_IN_LINE void find(Equation& equation, const Findings& seen) {
    equation.look_up(fixed(0.5));
    // Even a cell with no current may be just off load.
    unknown_v =
        magnitude(seen.current) * kStartLoadShare + (seen.blind ? half(kBlindSigma) : kStartHiddenCRate);
    multiply_by(equation.resistance_v(), unknown_v);
    const Fixed usual_error_v = equation.extra_error_v;
    add_to(half(equation.tables[kHysteresis]) + unknown_v, equation.extra_error_v);
    lowest = equation.soc_at(kStartMargins);
    highest = equation.soc_at(-kStartMargins);
    soc = equation.soc_at(kZero);
    equation.extra_error_v = usual_error_v;
    sigma = at_most(magnitude(highest - lowest) * fixed(0.333) + kFullSigma, kUnknownSocSigma);
    // On a flat OCV the middle of all that fits is a better guess than the one point that fits best.
    Fixed share = share_of(squared(sigma * kStartMiddlePerSigma));
    // A rough converter widens the span too, though the OCV is no flatter for that.
    if (seen.flags & kUncalibrated) share = half(share);
    add_to((half(lowest + highest) - soc) * share, soc);
  }

  // How far another SOC lies beyond those that fit, and whether that is near enough.
  Fixed distance_to(const Fixed& other) const {
    return positive_part(at_least(lowest - other, other - highest));
  }
  bool allows(Fixed distance) const { return distance < half(sigma) + kRecallSigma; }
  bool says_little() const { return sigma > kVagueSocSigma; }
};

}  // namespace cellgauge

// What one window's mean voltage says, set against the equation. The filter and the detectors both read it.
#pragma once

#include <stdint.h>

#include "circuit.h"
#include "equation.h"
#include "kalman.h"
#include "number.h"
#include "tuned.h"
#include "window.h"

namespace cellgauge {

constexpr Fixed kLeastChordSoc = fixed(0.005);
// From a flat stretch, a longer one would borrow the knees' slope.
constexpr Fixed kMostChordSoc = fixed(0.1);
constexpr Fixed kMostTellingSpans = fixed(9);  // One voltage stands for ten minutes at most.
constexpr Fixed kLeastSlopeV = fixed(0.01);

// A measurement, as the filter takes it.
struct Evidence {
  Fixed innovation;    // What was measured, less what the states expect.
  Fixed noise;         // One sigma.
  Fixed row[kStates];  // How much each state moves it.
};

// What the detectors read.
struct Findings : Passage {
  bool blind;
  uint8_t flags;  // The latest sample's.
  Fixed volts;    // In the mean over the window, as is the next.
  Fixed current;
  Fixed drop_v;
  Fixed resistance_v;  // The drop at a steady 1C.
  Fixed lean_soc;      // How far from the SOC the voltage points, if the OCV is the model's.
  Fixed beyond_soc;  // How far the SOC would have to move, for any cell like the model to give this voltage.
  Fixed unsure_v;    // How much the equation's error may have changed since the last window, one sigma.

  // How much this window counts in the smoothed gap between the voltage and the SOC.
  CELLGAUGE_ONE_COPY Fixed gap_share() const {
    return settled(limit(hours * kGapPerHour + travel_soc * kGapPerSoc));
  }
  CELLGAUGE_ONE_COPY bool flows() const { return exceeds(current, kRestCRate); }
};

struct Observation : Findings, Evidence {
  Fixed soc;  // In the mean over the window.
  Fixed margin_v;
  Fixed level_sigma_v;  // How far off every voltage may read.
  Fixed blur_soc;       // How well this voltage alone tells the SOC.

  // It spoils the equation's results.
  CELLGAUGE_ONE_COPY void take(Fixed soc_sigma, Equation& equation, const Circuit& circuit) {
    const Fixed reach = at_most(soc_sigma + kLeastChordSoc, kMostChordSoc);
    row[kSoc] = at_least(equation.cell->slope_v(share_of(soc), reach), kLeastSlopeV);
    equation.look_up(soc);
    take_errors(equation);
    row[kOffset] = -settled_resistance_v(equation, circuit);
    resistance_v = equation.resistance_v();
    compare(equation);
  }

 private:
  CELLGAUGE_IN_LINE void take_errors(const Equation& equation) {
    drop_v = equation.drop_v;
    margin_v = equation.margin_v;
    row[kGain] = drop_v * kResistancePerGain;
    row[kFast] = equation.fast_v;
    row[kSlow] = equation.slow_v;
    row[kError] = equation.error_v;
    blur_soc = equation.margin_v / row[kSoc];
    unsure_v = half(travel_soc) * row[kSoc] + equation.margin_v - equation.extra_error_v;
  }

  CELLGAUGE_IN_LINE void compare(Equation& equation) {
    // Another cell's branches settle at other rates than the model's.
    const Fixed unsettled = magnitude(equation.terms[kFastCurrent] - equation.terms[kSlowCurrent]);
    const Fixed error_v =
        limit(unsettled * resistance_v * kNoisePerUnsettled + row[kError] * equation.noise_share);
    // Short windows say no more between them than one long one.
    noise = error_v / square_root(at_most(spans + fixed(0.125), kMostTellingSpans));

    const Fixed off_v = bounded_v(volts - equation.volts);
    lean_soc = clipped(off_v / at_least(row[kSoc], kLeanSlopeV), kOne);
    innovation = off_v - row[kError] * equation.x[kError];

    beyond_soc = kZero;
    if (!exceeds(off_v, equation.margin_v * kGapMargins)) return;
    const Fixed moved_soc = equation.soc_at(off_v < kZero ? -kGapMargins : kGapMargins) - soc;
    if (off_v < kZero ? moved_soc < kZero : moved_soc >= kZero) beyond_soc = moved_soc;
  }

  // The drop that 1C makes in the time of this window.
  CELLGAUGE_IN_LINE Fixed settled_resistance_v(Equation& equation, const Circuit& circuit) const {
    const Fixed currents[] = {kOne, circuit.settled_in(0, spans), circuit.settled_in(1, spans)};
    return equation.across_resistances(currents);
  }
};

}  // namespace cellgauge

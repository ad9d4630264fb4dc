// The voltage equation: what the cell should read at an SOC, and how far off that may be.
#pragma once

#include <stdint.h>

#include "cell.h"
#include "circuit.h"
#include "kalman.h"
#include "number.h"
#include "tuned.h"

namespace cellgauge {

// At the knees, the slope says better how far off a cell may be.
constexpr Fixed kMostSpreadV = fixed(0.125);
constexpr Fixed kLightLoadCRate = fixed(0.05);
constexpr Fixed kOwnMarginPerDrop = fixed(0.1);  // As in tuned.h, for a model of this very cell.
// A cell with less capacity has more resistance, whether it is worn or only smaller than its label says.
constexpr Fixed kResistancePerGain = fixed(0.75);

struct Equation {
  // ---- What `look_up` finds.
  Fixed volts;   // With the resistances as learned.
  Fixed fast_v;  // Across R0 and R1, by the model and the learned capacity.
  Fixed slow_v;
  Fixed drop_v;    // Across all three, as learned.
  Fixed error_v;   // Of the OCV, one sigma.
  Fixed margin_v;  // Of the whole voltage, one sigma, whatever has been learned.

  // ---- What it is given.
  const Cell* cell;
  const Fixed* x;         // The states.
  Fixed level_v;          // What the voltage reads too high.
  Fixed extra_error_v;    // Beyond the model's own.
  Fixed margin_per_drop;  // How much of the drop `margin_v` allows for.
  Fixed noise_share;      // One window's noise, as a share of the OCV's error.
  Fixed terms[kTerms];
  Place temperature;

  Fixed tables[kLookUps];  // At the latest SOC that was looked up.

  CELLGAUGE_ONE_COPY void look_up(Fixed soc) {
    volts = cell->look_up(soc, temperature, tables) + level_v;
    add_to(tables[kShift], volts);
    add_product(volts, tables[kHysteresis], terms[kHistory]);
    add_product(volts, tables[kInstantHysteresis], terms[kDirection]);
    drop_v = across_resistances(terms);
    add_to(drop_v, volts);
    const Fixed slow_hysteresis_v =
        (cell->unlike * kSlowHysteresisV + tables[kHysteresis] * kSlowPerHysteresis) * terms[kHistory];
    add_to(slow_hysteresis_v, slow_v);
    add_to(slow_hysteresis_v * x[kSlow], volts);

    const Fixed spread_v = half(magnitude(tables[kShapeSpread])) + tables[kOcvSpread];
    error_v = at_most(spread_v, kMostSpreadV) * kErrorPerSpread + extra_error_v;
    add_to(tables[kResidual] * kErrorPerResidual, error_v);
    margin_v = (magnitude(drop_v) + tables[kHysteresis] * kMarginPerHysteresis) * margin_per_drop + error_v;
  }

  // The drop that these currents make in R0, R1 and R2, as learned. It sets `fast_v` and `slow_v`.
  CELLGAUGE_ONE_COPY Fixed across_resistances(const Fixed* currents) {
    fast_v = slow_v = kZero;
    for (uint8_t term = kCurrent; term <= kSlowCurrent; ++term) {
      add_product(term == kSlowCurrent ? slow_v : fast_v, tables[kR0 + term], currents[term]);
    }
    const Fixed for_capacity = x[kGain] * kResistancePerGain + kOne;
    multiply_by(for_capacity, fast_v);
    multiply_by(for_capacity, slow_v);
    Fixed total_v = limit(fast_v + slow_v);
    add_product(total_v, fast_v, x[kFast]);
    add_product(total_v, slow_v, x[kSlow]);
    return bounded_v(total_v);
  }

  // Likewise, at a steady 1C.
  CELLGAUGE_ONE_COPY Fixed resistance_v() {
    Fixed currents[kSlowCurrent + 1];
    for (Fixed& current : currents) current = kOne;
    return across_resistances(currents);
  }

  // The SOC at which the equation, moved by so many margins, gives the mean voltage. It looks up many others.
  CELLGAUGE_ONE_COPY Fixed soc_at(Fixed margins) { return soc_near(fixed(0.5), fixed(0.25), margins); }

  // Likewise, within two strides of an SOC.
  CELLGAUGE_ONE_COPY Fixed soc_near(Fixed soc, Fixed stride, Fixed margins) {
    for (; stride > fixed(0.0009); stride = half(stride)) {
      look_up(soc);
      soc = (margin_v * margins + volts < terms[kMeanVolts] ? stride : -stride) + soc;
    }
    return soc;
  }

  // Sets the three allowances for errors, for the present terms. A family's errors come round on every cycle,
  // so the voltage counts for less once it is no longer news.
  CELLGAUGE_IN_LINE void expect_errors(bool is_news) {
    noise_share = cell->between(kOwnNoiseShare, is_news ? kOne : kNoiseShare);
    margin_per_drop = cell->between(kOwnMarginPerDrop, kMarginPerDrop);
    extra_error_v = cell->unlike * kErrorV;
    // A fitted model is less sure of loads and directions that its logs did not show.
    const Fixed lightness = one_less(magnitude(terms[kSlowCurrent]) / kLightLoadCRate);
    add_to(lightness * Fixed(cell->light_load_v), extra_error_v);
    if (terms[kSlowCurrent] > kZero) add_to(Fixed(cell->charging_v), extra_error_v);
  }
};

}  // namespace cellgauge

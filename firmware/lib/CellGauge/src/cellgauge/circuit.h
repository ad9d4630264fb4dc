// The cell's RC branches and hysteresis, run open loop. Currents are C-rates, and positive ones charge.
#pragma once

#include <stdint.h>

#include "number.h"
#include "tuned.h"

namespace cellgauge {

constexpr Fixed kRestCRate = fixed(0.02);         // A smaller current has no direction.
constexpr Fixed kMostLastingCRate = fixed(0.75);  // A heavier load is seldom a lasting one.
constexpr Fixed kTurningCRate = fixed(0.05);      // A current this large has probably turned the hysteresis.

// What the voltage equation is given.
enum Term : uint8_t {
  kCurrent,
  kFastCurrent,  // Through R1.
  kSlowCurrent,  // Through R2.
  kHistory,      // The hysteresis: from -1 after a discharge to 1 after a charge.
  kDirection,    // The sign of the last current.
  kDrives,       // Those so far drive the circuit. A window averages two more.
  kMeanCharge = kDrives,
  kMeanVolts,
  kTerms
};

struct Circuit {
  Fixed drive[kDrives];
  Fixed rates[2];  // Of the branches, in time constants a span.

  CELLGAUGE_ONE_COPY Fixed settled_in(uint8_t branch, const Fixed& spans) const {
    return settled(rates[branch] * spans);
  }

  // `turned` is how many of the hysteresis's time constants pass.
  CELLGAUGE_IN_LINE void pass(Fixed spans, Fixed turned) {
    for (uint8_t branch = 0; branch < 2; ++branch) {
      move_towards(settled(rates[branch] * spans), drive[kCurrent], drive[kFastCurrent + branch]);
    }
    turn(settled(turned));
  }

  // The current has been so much more than was thought, for so long.
  CELLGAUGE_IN_LINE void revise(Fixed more, const Fixed& spans) {
    for (uint8_t branch = 0; branch < 2; ++branch)
      add_to(settled_in(branch, spans) * more, drive[kFastCurrent + branch]);
  }

  // Fills in the currents that have probably been flowing before a first sample.
  CELLGAUGE_IN_LINE void guess_past() {
    drive[kFastCurrent] = drive[kCurrent];
    drive[kSlowCurrent] = clipped(drive[kFastCurrent], kMostLastingCRate);
    turn(share_of(magnitude(drive[kCurrent]) / kTurningCRate));
  }

 private:
  CELLGAUGE_ONE_COPY void turn(Fixed share) {
    const Fixed sign = drive[kCurrent] < kZero ? fixed(-1) : kOne;
    add_to((sign - drive[kHistory]) * share, drive[kHistory]);
    if (exceeds(drive[kCurrent], kRestCRate)) drive[kDirection] = sign;
  }
};

}  // namespace cellgauge

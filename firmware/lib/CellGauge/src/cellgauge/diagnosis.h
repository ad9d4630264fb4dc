// Names a wrong set-up. It only reads the filter.
#pragma once

#include <stdint.h>

#include "cell.h"
#include "number.h"
#include "observation.h"
#include "sample.h"
#include "tuned.h"

namespace cellgauge {

constexpr Fixed kMostLostGain = fixed(0.5);     // Two thirds of the label's capacity,
constexpr Fixed kAgeingPerCycle = fixed(0.01);  // and less for each cycle, is only age.
constexpr uint8_t kMostAgeingCycles = 150;
constexpr Fixed kLeastGain = fixed(-0.3);  // No cell holds 1.4 times its label's capacity.
constexpr Fixed kWrongLevelV = fixed(0.06);
constexpr Fixed kOtherChemistryV = fixed(0.22);
constexpr Fixed kMostAgreementV = fixed(0.3);
constexpr Fixed kReversedV = fixed(-0.024);
constexpr Fixed kFarBelowEmptyShare = fixed(0.93);  // Of the empty voltage.
constexpr uint8_t kFarBelowEmptyS = 176;            // Three minutes.
constexpr Fixed kSuspicionFadePerHour =
    fixed(0.03);  // And by one time constant for each capacity that moves.

struct Diagnosis {
  Fixed suspicion_soc;  // The strongest evidence lately that the count and the voltage disagree.
  Fixed overruled_soc;  // How far the voltage has lately had to hasten the count, or hold it back.
  Fixed last_v;
  Fixed agreement_v;  // How far the voltage has moved the way that the current says it should.
  uint8_t cause;      // A Mismatch.
  uint8_t was_high;   // The voltage has been above the middle of the model's.
  uint8_t low_s;      // How long it has been far below empty.
  uint8_t spare;

  // One restart is a change of cell. Several are not.
  void note_restart() { add_to(kMismatchSoc * fixed(0.4), suspicion_soc); }

  // `corrected_soc` is what this window's voltage did to the SOC.
  CELLGAUGE_IN_LINE void follow_soc(const Findings& seen, Fixed corrected_soc, const Fixed& gap_soc) {
    const Fixed share = settled(limit(seen.hours * kSuspicionFadePerHour + seen.travel_soc));
    fade_by(share, suspicion_soc);
    fade_by(share, overruled_soc);
    if (!seen.blind) {
      add_along(corrected_soc, seen, overruled_soc);
      raise_to(magnitude(gap_soc), suspicion_soc);
    }
    suspicion_soc = share_of(at_least(magnitude(overruled_soc), suspicion_soc));
  }

  CELLGAUGE_IN_LINE void follow_voltage(const Cell& cell, const Findings& seen) {
    if (last_v != kZero && seen.flows()) add_along(seen.volts - last_v, seen, agreement_v);
    agreement_v = clipped(agreement_v, kMostAgreementV);
    last_v = seen.volts;
    if (last_v > cell.middle_v) was_high = true;
    low_s = longer(low_s, seen.seconds);
    if (Fixed(cell.empty_v) * kFarBelowEmptyShare < last_v) low_s = 0;
  }

  CELLGAUGE_IN_LINE void judge(const Cell& cell, const Findings& seen, const Fixed& gain, const Fixed& miss_v,
                               uint16_t cycles) {
    const uint8_t ageing_cycles =
        cycles < kMostAgeingCycles ? static_cast<uint8_t>(cycles) : kMostAgeingCycles;
    const bool wrong_gain =
        gain < kLeastGain || gain > Fixed(ageing_cycles * raw(kAgeingPerCycle)) + kMostLostGain;
    const bool wrong_level = exceeds(miss_v, (seen.flags & kUncalibrated) ? kOtherChemistryV : kWrongLevelV);
    // A warning stays until half of its evidence has gone.
    const bool overruled = suspicion_soc > (cause != kNoMismatch ? half(kMismatchSoc) : kMismatchSoc);
    // A flat chemistry's voltage would stay below the middle of a sloped one's.
    const bool too_low = !was_high && !cell.flat();

    if (low_s >= kFarBelowEmptyS) {
      cause = kFarBelowEmpty;
    } else if (wrong_level) {
      cause = miss_v > kOtherChemistryV ? kWrongChemistry : kWrongVoltage;
    } else if (!overruled && !wrong_gain) {
      cause = kNoMismatch;
    } else if (agreement_v < kReversedV) {
      cause = kReversedCurrent;
    } else if (too_low) {
      cause = kWrongChemistry;
    } else if (wrong_gain || seen.flows()) {
      cause = kWrongCapacity;
    } else if (cause == kNoMismatch) {
      cause = kUnsensedCurrent;
    }
  }

 private:
  // A rise during a charge and a fall during a discharge both add.
  CELLGAUGE_ONE_COPY static void add_along(Fixed change, const Findings& seen, Fixed& total) {
    add_to(seen.current < kZero ? -change : change, total);
  }
};

}  // namespace cellgauge

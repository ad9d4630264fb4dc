// Usable charge: what lies between the SOC and the point where this load will reach the empty voltage.
#pragma once

#include <stdint.h>

#include "equation.h"
#include "number.h"
#include "observation.h"
#include "tuned.h"

namespace cellgauge {

constexpr Fixed kMostMissedSoc = fixed(0.15);
constexpr Fixed kRefilledShare = fixed(0.3);  // The next cut-off teaches nothing until this much is usable.
constexpr Fixed kLeastSpanSoc = fixed(0.02);

// How this cell is used. It is worth keeping through a loss of power.
struct Habits {
  Fixed peak;  // The heaviest load lately, and the usual one: C-rates below zero.
  Fixed load;
  Fixed missed_soc;    // How much higher the cut-off has come than the equation put it.
  Fixed unfilled_soc;  // How far below 100% the last charge ended.
  Fixed drawn_soc;     // Towards the next cycle.
};

struct Reserve {
  Habits habits;
  Fixed empty_soc;    // Where the cut-off will come.
  Fixed per_span;     // One over the span from there to full.
  Fixed counted_soc;  // A fall below this counts towards a cycle.
  uint16_t cycles;
  uint8_t refilled;
  uint8_t spare;

  CELLGAUGE_IN_LINE Fixed span_soc() const {
    return at_least(kOne - habits.unfilled_soc - empty_soc, kLeastSpanSoc);
  }
  CELLGAUGE_ONE_COPY Fixed usable(Fixed soc) const { return share_of((soc - empty_soc) * per_span); }

  // What not knowing `empty_soc` adds to the usable charge's error. A heavy load can end a discharge early.
  CELLGAUGE_IN_LINE Fixed sigma(Fixed soc) const {
    return (magnitude(empty_soc) * kSigmaPerReserve - habits.peak * kSigmaPerPeak) * one_less(usable(soc));
  }

  // Call this after a change to `unfilled_soc` too.
  CELLGAUGE_ONE_COPY void set_empty(Fixed soc) {
    empty_soc = soc;
    per_span = reciprocal(span_soc());
  }

  void note_peak(Fixed current) { lower_to(current, habits.peak); }

  // The loads fade as charge is drawn, not with time, so they outlast a rest or a charge.
  CELLGAUGE_IN_LINE void follow_load(const Findings& seen) {
    note_peak(seen.current);
    const Fixed drawn_soc = positive_part(-seen.net_soc);
    move_towards(share_of(drawn_soc * kLoadFollowPerSoc), seen.current, habits.load);
    move_towards(share_of(drawn_soc * kPeakFadePerSoc), habits.load, habits.peak);
  }

  // A rise of less than `slack_soc` is taken for noise, and the fall after it does not count.
  CELLGAUGE_IN_LINE void count_cycles(Fixed slack_soc, const Fixed& soc) {
    add_to(positive_part(counted_soc - soc), habits.drawn_soc);
    lower_to(soc, counted_soc);
    raise_to(soc - slack_soc, counted_soc);
    if (habits.drawn_soc < kOne) return;
    add_to(fixed(-1), habits.drawn_soc);
    if (cycles != 0xFFFF) ++cycles;
  }

  // This spoils the equation for other uses.
  CELLGAUGE_IN_LINE void forecast(Equation& equation) {
    Fixed* terms = equation.terms;
    terms[kCurrent] = habits.peak;
    lower_to(habits.load, terms[kSlowCurrent]);
    terms[kFastCurrent] = half(habits.peak + half(habits.peak + terms[kSlowCurrent]));
    terms[kHistory] = terms[kDirection] = fixed(-1);
    terms[kMeanVolts] = equation.cell->cut_off_v;
    if (usable(equation.x[kSoc]) > kRefilledShare) refilled = true;
    // The answer seldom moves far, and a short search is quicker.
    const Fixed last_soc = share_of(empty_soc - habits.missed_soc);
    Fixed found_soc = equation.soc_near(last_soc, ratio(1, 256), kZero);
    if (exceeds(found_soc - last_soc, fixed(0.006)) && found_soc > kZero) found_soc = equation.soc_at(kZero);
    set_empty(share_of(found_soc) + habits.missed_soc);
  }

  // A cut-off that has come corrects later forecasts.
  CELLGAUGE_IN_LINE void note_cut_off(Fixed soc) {
    habits.missed_soc = clipped(half(soc - empty_soc) + habits.missed_soc, kMostMissedSoc);
    set_empty(soc);
    refilled = false;
  }
};

}  // namespace cellgauge

// Looks for the end of a charge, and at the voltage that the charger holds. It changes nothing in the filter.
#pragma once

#include <stdint.h>

#include "cell.h"
#include "number.h"
#include "observation.h"
#include "sample.h"
#include "tuned.h"

namespace cellgauge {

constexpr Fixed kStoppedCRate = ratio(1, 128);
constexpr Fixed kTrickleCRate = ratio(1, 64);  // A charge that tapers this far has as good as ended.
constexpr Fixed kMostTailCRate = fixed(0.22);  // No charger stops at a higher current.
constexpr Fixed kFullTailCRate = fixed(0.04);  // A charge that tapers this far leaves no room.
// The voltage must be this near the charger's, along the top slope.
constexpr Fixed kNearFullSoc = fixed(0.02);
constexpr Fixed kHeldV = fixed(0.01);         // A charger holds its voltage this well. A cloud lets it sag.
constexpr Fixed kDoneSoc = fixed(0.1);        // This near will do, when the charger says that it is done.
constexpr Fixed kFloatingSoc = fixed(0.005);  // With no current, it must be this near.
constexpr Fixed kLeastTaperV = fixed(0.03);
constexpr uint8_t kToppedS = 60;
constexpr uint8_t kHeldS = 200;
constexpr Fixed kLeastHeldShare = fixed(0.93);  // Of the full voltage. Below it, no charger is holding.
constexpr Fixed kUncalibratedV = fixed(0.08);   // USB allows 5%.
constexpr Fixed kMissFadePerSoc = fixed(0.03);

// What the caller has said of its hardware. Zero is unknown.
struct Settings {
  Fixed tail_c_rate;
  Fixed offset_sigma;
  uint8_t charger;  // A ChargerState.
  uint8_t spare[3];
};

struct Charger {
  Fixed held_v;
  Fixed first_current;  // When that voltage began to be held.
  Fixed miss_v;         // How far the charger's voltage reads from the full one, beyond what is harmless.
  Fixed unfilled_soc;   // If the charge were to end now.
  uint8_t topped_s;     // How long it has been near enough to end.
  uint8_t miss_known;
  uint8_t held_s;
  uint8_t was_done;  // The caller said so.

  // A low miss may be the charger's as well as the reading's, unless the reading is known to be rough.
  CELLGAUGE_ONE_COPY Fixed level_v(uint8_t flags) const {
    return !(flags & kUncalibrated) && miss_v < -kChargerToleranceV ? half(miss_v) : miss_v;
  }

  // How far off the level may be.
  Fixed level_sigma_v(uint8_t flags) const {
    return (flags & kUncalibrated) && !miss_known ? kUncalibratedV : level_v(flags) - miss_v;
  }

  // Whether the cell is now as full as this charge will make it.
  CELLGAUGE_IN_LINE bool ended(const Cell& cell, const Findings& seen, const Settings& settings) {
    const bool rose = seen.current > first_current;
    follow_miss(cell, seen);
    follow_hold(cell, seen);
    const bool done = settings.charger == kChargerDone;
    const bool just_done = done && !was_done;
    was_done = done;
    const bool in_tail =
        just_done || at_least(settings.tail_c_rate * fixed(1.125), kTrickleCRate) > seen.current;
    const uint8_t was_topped_s = topped_s;
    const bool topped = at_top(cell, seen, in_tail, just_done);
    topped_s = topped ? longer(topped_s | 1, seen.seconds) : 0;
    if (settings.charger == kChargerCharging) return false;
    // The window in which a charger stops can look topped by itself.
    uint8_t least_s = kToppedS;
    if (cell.flat()) {
      // A steep top leaves no room to speak of, so only a caller's tail current is worth waiting for.
      if (settings.tail_c_rate != kZero) {
        least_s = 0;
      } else if (topped) {
        return true;
      }
    }
    if (!just_done && (topped ? topped_s : was_topped_s) <= least_s) return false;
    return topped ? in_tail : was_topped_s != 0 && !rose;
  }

 private:
  CELLGAUGE_ONE_COPY static Fixed miss_of(Fixed volts, const Cell& cell) {
    const Fixed off_v = cell.over_full_v(volts);
    return off_v - clipped(off_v, cell.slack_v);
  }

  // Whether the charge is near enough to its end. If so, it notes how much room is left.
  CELLGAUGE_IN_LINE bool at_top(const Cell& cell, const Findings& seen, bool in_tail, bool just_done) {
    if (!(seen.current > -kStoppedCRate)) return false;
    const Fixed below_soc =
        positive_part(-cell.over_full_v(seen.volts - level_v(seen.flags))) / cell.top_slope_v;
    // With no current, only a charger that floats the cell keeps it so near.
    if (below_soc >= (just_done ? kDoneSoc : seen.current > kStoppedCRate ? kNearFullSoc : kFloatingSoc))
      return false;

    const Fixed pushed_v = positive_part(seen.current - kFullTailCRate) * seen.resistance_v;
    const Fixed room_soc = pushed_v * kUnfilledPerPush / cell.top_slope_v + below_soc;
    // A charge that stops before it has tapered may only have lost its sun.
    const bool tapered = at_most(first_current * fixed(0.8), kMostTailCRate) > seen.current;
    if (!in_tail && room_soc >= (cell.flat() ? kTopSoc : tapered ? kDoneSoc : kNearFullSoc)) return false;
    if (topped_s == 0) unfilled_soc = cell.flat() ? kZero : kTopSoc;
    lower_to(room_soc, unfilled_soc);
    return true;
  }

  CELLGAUGE_IN_LINE void follow_miss(const Cell& cell, const Findings& seen) {
    fade_by(seen.travel_soc * kMissFadePerSoc, miss_v);
    // No charger passes the full voltage, so a reading that does is high. A moment's braking may pass it.
    const Fixed over_v = miss_of(seen.volts - positive_part(seen.drop_v), cell);
    if (over_v > kHeldV) raise_to(over_v, miss_v);
    // But a steep top is soon overshot, and then says nothing of the readings that follow.
    if (cell.flat()) miss_v = positive_part(over_v);
  }

  CELLGAUGE_IN_LINE void follow_hold(const Cell& cell, const Findings& seen) {
    if (exceeds(seen.volts - held_v, kHeldV) || seen.current < kStoppedCRate) {
      held_v = seen.volts;
      first_current = seen.current;
      held_s = 0;
      return;
    }
    held_s = longer(held_s, seen.seconds);
    // On a flat curve, any voltage looks held.
    if (held_s < kHeldS || seen.blind || cell.flat()) return;
    if (Fixed(cell.full_v) * kLeastHeldShare > held_v) return;
    // A greater fall of the current than this would have moved a voltage that nothing held.
    if ((first_current - seen.current) * seen.resistance_v <= kLeastTaperV) return;
    miss_v = miss_of(seen.volts, cell);
    miss_known = true;
  }
};

}  // namespace cellgauge

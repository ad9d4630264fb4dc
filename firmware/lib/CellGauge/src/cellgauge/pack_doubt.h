// How far a pack's usable charge may be off because one cell holds less than the rest. On a flat curve such a
// cell looks like the others until it is nearly empty, so only a trip from one end to the other rules it out.
#pragma once

#include <stdint.h>

#include "curve.h"
#include "sample.h"
#include "scale.h"

namespace cellgauge {

// Start from all zeros.
struct Doubt {
  uint8_t anchor;     // One more than the usable percent at the last end or start. Zero is none yet.
  uint8_t sure_days;  // How long until the cells may have drifted as far apart as in an unknown pack.

  // Call after the gauge has taken a reading of the cells.
  template <class Gauge>
  void step(const Gauge& gauge, bool is_at_bottom) {
    constexpr uint8_t kTripPercent = 70;
    if (!gauge.has_estimate()) return;
    const uint8_t here = static_cast<uint8_t>(gauge.usable_centi_percent() / 100 + 1);
    const bool is_at_end = is_at_bottom || (gauge.status() & kFull);
    // The filter learns most of the capacity from one trip, and not all.
    if (is_at_end && anchor != 0 && (here > anchor ? here - anchor : anchor - here) >= kTripPercent)
      sure_days = static_cast<uint8_t>(kMostDays - (kMostDays - sure_days) / 3);
    if (is_at_end || anchor == 0 || (gauge.status() & kRestarted)) anchor = here;
  }

  // `day_ms` carries what is left of a day.
  void pass(uint32_t ms, uint32_t& day_ms) {
    constexpr uint32_t kDayMs = 86400000;
    while (ms >= kDayMs - day_ms) {
      ms -= kDayMs - day_ms;
      day_ms = 0;
      if (sure_days != 0) --sure_days;
    }
    day_ms += ms;
  }

  // The lesser of what the charge that has moved allows, and what the spread does. That is below zero if the
  // cells cannot be read.
  template <class Gauge>
  CELLGAUGE_ONE_COPY int16_t centi_percent(const Gauge& gauge, int32_t spread_uv) const {
    constexpr int32_t kHiddenUv = 15000;  // Channels and plateaus differ, and may hide so much of a spread.
    if (anchor == 0) return 0;
    const int32_t moved = gauge.usable_centi_percent() - (anchor - 1) * INT32_C(100);
    // A pack that holds half of its label moves twice as far as it is counted. Doubt returns slowly at first.
    const int32_t unsure = kMostDays - sure_days;
    const int32_t by_count = (moved < 0 ? -moved : moved) * unsure * unsure / (kMostDays * kMostDays);
    if (spread_uv < 0) return static_cast<int16_t>(by_count);
    const Model& model = cell_curve::model_of(gauge);
    const int16_t soc = gauge.soc_centi_percent();
    const int32_t reach_uv = moved < 0 ? -spread_uv - kHiddenUv : spread_uv + kHiddenUv;
    const int furthest =
        cell_curve::centi_percent_at(model, cell_curve::uv_at(model, soc, false) + reach_uv, false);
    const int by_spread = furthest < soc ? soc - furthest : furthest - soc;
    return static_cast<int16_t>(by_count < by_spread ? by_count : by_spread);
  }

 private:
  static constexpr int32_t kMostDays = 255;  // The first month allows about three points of drift.
};

}  // namespace cellgauge

// What a person is shown: a steady usable charge, the times to empty and to full, and a low warning.
// None of it feeds back into the gauge.
#pragma once

#include <stdint.h>

#include "load.h"
#include "number.h"
#include "sample.h"
#include "scale.h"

namespace cellgauge {

constexpr int32_t kNoTime = -1;
constexpr int16_t kFullCentiPercent = 10000;
constexpr uint16_t kRestingCentiPercent = 200;  // At rest, a smaller rise is not worth showing.
constexpr int16_t kLowHysteresisCentiPercent = 200;
constexpr uint32_t kLongSleepMs = 600000;  // Nobody is watching, so the next reading need not be paced.

// The shown charge's pace is in hundredths of a point a second. It is the least pace, plus about three times
// what the current implies, since a cell may be worn or cold, plus a share of the gap that is to be closed.
constexpr uint16_t kLeastPace = 1;
constexpr uint16_t kRatePerPace = 128;
constexpr uint16_t kGapPerPace = 512;
constexpr int16_t kNearlyEmptyCentiPercent = 2000;  // Below this it falls at twice the pace.
constexpr int16_t kMostAtEmptyCentiPercent = 450;
constexpr int16_t kUnseenRate = 1024;      // A charge that the sensor does not see is taken to be 1C.
constexpr int16_t kMostImpliedRate = 384;  // A current that only the voltage implies may be far too large.
constexpr uint32_t kWholeRangeMs = UINT32_C(1) << 24;  // Long enough for any move at the least pace.

// Plain fields with no padding, so that it can be kept and sent as it is. Start from all zeros.
struct Readout {
  enum Mode : uint8_t { kFresh, kPaced, kWoken };

  int32_t low_centi_percent;  // The warning's threshold.
  int16_t shown_centi_percent;
  uint8_t low;
  uint8_t mode;
  Load load;

  // Show the gauge's next usable charge at once, as after setting the SOC.
  void restart() { mode = kFresh; }

  // Call after each `gauge.step(sample)`.
  template <class Gauge>
  void step(const Gauge& gauge, const Sample& sample) {
    if (gauge.status() & kRestarted) restart();
    pass(gauge, (sample.flags & kOpenCircuit) ? Fixed(0) : gauge.c_rate(), sample.dt_ms,
         sample.flags & kNoCurrentSensor);
    if (gauge.started()) mode = kPaced;
  }

  // Call after each `gauge.sleep(ms, current_ua)`.
  template <class Gauge>
  void sleep(const Gauge& gauge, uint32_t ms, int32_t current_ua) {
    pass(gauge, gauge.c_rate_of(current_ua), ms, false);
    if (mode == kPaced && ms >= kLongSleepMs) mode = kWoken;
  }

  // Each is kNoTime unless the cell is going that way.
  template <class Gauge>
  int32_t minutes_to_empty(const Gauge& gauge) const {
    const Fixed c_rate = expected_c_rate(gauge);
    if (!gauge.started() || !discharges(rate_of(c_rate))) return kNoTime;
    return minutes_for(shown_centi_percent, gauge.usable_share(), -c_rate);
  }

  template <class Gauge>
  int32_t minutes_to_full(const Gauge& gauge) const {
    const Fixed c_rate = expected_c_rate(gauge);
    if (!gauge.started() || !charges(rate_of(c_rate))) return kNoTime;
    const int16_t missing = static_cast<int16_t>(kFullCentiPercent - shown_centi_percent);
    return minutes_for(missing, gauge.usable_share(), c_rate) + gauge.taper_minutes(c_rate);
  }

 private:
  // Until the first tick has ended, there is only the latest reading to go by.
  template <class Gauge>
  CELLGAUGE_ONE_COPY Fixed expected_c_rate(const Gauge& gauge) const {
    return load.level_ticks != 0 ? load.expected : gauge.c_rate();
  }

  CELLGAUGE_ONE_COPY static int32_t minutes_for(int16_t centi_percent, Fixed usable_share, Fixed c_rate) {
    const Fixed minutes_each_at_1c = usable_share * ratio(60, kFullCentiPercent);
    return scale(centi_percent, static_cast<uint32_t>(minutes_each_at_1c), static_cast<uint32_t>(c_rate));
  }

  template <class Gauge>
  CELLGAUGE_IN_LINE void pass(const Gauge& gauge, const Fixed& c_rate, const uint32_t& dt_ms, bool implied) {
    const uint16_t seconds = seconds_in(dt_ms);
    load.add(c_rate, dt_ms);
    if (!gauge.started()) return restart();
    int16_t rate = rate_of(c_rate);
    if (implied && size_of(rate) > kMostImpliedRate) rate = rate < 0 ? -kMostImpliedRate : kMostImpliedRate;
    follow(static_cast<int16_t>(gauge.usable_centi_percent()), gauge.status(), rate, seconds, implied);
  }

  // These seconds are 1,024 ms long, and the load's clock carries what is left of one.
  CELLGAUGE_IN_LINE uint16_t seconds_in(const uint32_t& dt_ms) const {
    if (dt_ms >= kWholeRangeMs) return kFullCentiPercent;
    const uint16_t rest_ms = static_cast<uint16_t>(dt_ms) % 1024 + load.tick_ms % 1024;
    return static_cast<uint16_t>(static_cast<uint16_t>(dt_ms / 256) / 4 + rest_ms / 1024);
  }

  CELLGAUGE_ONE_COPY void follow(int16_t usable, uint8_t status, int16_t rate, uint16_t seconds,
                                 bool implied) {
    const int16_t before = mode == kFresh ? usable : shown_centi_percent;
    const bool falling = usable < before;
    uint16_t move = size_of(static_cast<int16_t>(usable - before));
    if (status & kUnseenCharge) rate = kUnseenRate;

    uint16_t pace = static_cast<uint16_t>(kLeastPace + size_of(rate) / kRatePerPace);
    // With no current reading, a large gap is more likely a change of load than of charge.
    if (!implied) {
      pace = static_cast<uint16_t>(pace + move / kGapPerPace);
      if (falling && usable < kNearlyEmptyCentiPercent) pace = static_cast<uint16_t>(2 * pace);
    }
    const uint32_t most = static_cast<uint32_t>(pace) * seconds;
    if (!falling && !(status & kUnseenCharge)) move = most_rise(move, rate);
    if (mode == kPaced && move > most) move = static_cast<uint16_t>(most);

    int16_t shown = static_cast<int16_t>(falling ? before - static_cast<int16_t>(move)
                                                 : before + static_cast<int16_t>(move));
    // Whatever the pace, little is left to show when the cell is empty.
    const int16_t highest = static_cast<int16_t>(2 * usable + kMostAtEmptyCentiPercent);
    if (shown > highest) shown = highest;
    show((status & kFull) ? kFullCentiPercent : shown);
  }

  CELLGAUGE_IN_LINE void show(int16_t centi_percent) {
    shown_centi_percent = centi_percent;
    const int16_t margin = static_cast<int16_t>(centi_percent - low_centi_percent);
    low = margin < (low ? kLowHysteresisCentiPercent : 0);
  }

  CELLGAUGE_IN_LINE uint16_t most_rise(uint16_t gap, int16_t rate) const {
    if (discharges(rate)) return 0;
    if (charges(rate_of(load.level))) return gap;
    // A pause in a duty cycle, or a moment's braking, is still part of a discharge.
    if (gap < kRestingCentiPercent || discharges(rate_of(load.expected))) return 0;
    return static_cast<uint16_t>(gap - kRestingCentiPercent);
  }
};

}  // namespace cellgauge

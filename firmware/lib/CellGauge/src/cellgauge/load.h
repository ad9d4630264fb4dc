// The current to expect from now on, as a C-rate: the mean of a duty cycle, or else the present level.
//
// A tick is half a minute's mean current. A level is a run of ticks that are alike. A cycle runs from one
// rise of the load to the next. A level that lasts is a change, unless the cycle before had one like it.
#pragma once

#include <stdint.h>

#include "number.h"

namespace cellgauge {

constexpr uint16_t kLoadTickMs = 30000;
constexpr uint16_t kLastingTicks = 3;         // With the tick in which it began, two minutes at most.
constexpr uint16_t kLongestCycleTicks = 240;  // A heavy level that comes more seldom is a change each time.

// A rate is a C-rate in 1024ths, which fits 16 bits and is fine enough to compare.
constexpr int16_t kRestingRate = 1;
constexpr int16_t kChargingRate = 16;  // So that a sensor's offset is not taken for a charge.

CELLGAUGE_ONE_COPY inline int16_t rate_of(const Fixed& c_rate) {
  return static_cast<int16_t>(static_cast<uint32_t>(c_rate) << 2 >> 16);
}
constexpr bool discharges(int16_t rate) { return rate < -kRestingRate; }
constexpr bool charges(int16_t rate) { return rate >= kChargingRate; }
constexpr uint16_t size_of(int16_t rate) { return static_cast<uint16_t>(rate < 0 ? -rate : rate); }

// Plain fields with no padding. Start from all zeros.
struct Load {
  Fixed expected;  // The result.
  Fixed level;
  Fixed cycle_mean;
  Fixed tick_charge;  // C-rate times 65,536 ms, and what is left over of that.
  uint16_t tick_remainder;
  uint16_t tick_ms;
  uint16_t level_ticks;
  uint16_t cycle_ticks;    // Zero from a change until the next cycle begins.
  int16_t known_rate[2];   // The latest light level and the latest heavy one,
  uint8_t known_ticks[2];  // and how long each lasted. The most stands for any longer time too.
  uint8_t pattern_ticks;   // The weight of the cycles in `expected`. Zero if there is no duty cycle.
  uint8_t heavy;           // Whether the load rose to the present level.

  CELLGAUGE_ONE_COPY void add(const Fixed& c_rate, uint32_t dt_ms) {
    const uint16_t left_ms = static_cast<uint16_t>(kLoadTickMs - tick_ms);
    if (dt_ms >= left_ms) {
      dt_ms -= left_ms;
      gather(c_rate, left_ms);
      end_tick();
      const uint32_t ticks = dt_ms / kLoadTickMs;
      dt_ms %= kLoadTickMs;
      if (ticks != 0) take_ticks(c_rate, ticks < kMostTicks ? static_cast<uint16_t>(ticks) : kMostTicks);
    }
    gather(c_rate, static_cast<uint16_t>(dt_ms));
  }

 private:
  static constexpr uint16_t kMostTicks = 32767;  // Eleven days. Two such counts can be added.

  CELLGAUGE_ONE_COPY static uint8_t in_a_byte(uint16_t ticks) {
    return static_cast<uint8_t>(ticks < 255 ? ticks : 255);
  }

  CELLGAUGE_ONE_COPY static uint16_t sum_of(uint16_t ticks, uint16_t more) {
    const uint16_t total = static_cast<uint16_t>(ticks + more);
    return total < kMostTicks ? total : kMostTicks;
  }

  // Whether they differ by no more than half of the upper one, which of two discharges is the smaller.
  CELLGAUGE_ONE_COPY static bool alike(int16_t a, int16_t b) {
    const int16_t upper = a > b ? a : b;
    const int16_t lower = a > b ? b : a;
    const uint16_t gap = static_cast<uint16_t>(static_cast<uint16_t>(upper) - static_cast<uint16_t>(lower));
    return gap <= size_of(upper) / 2u + kRestingRate;
  }

  // Adds ticks to a mean that has the given weight, and returns its new weight.
  CELLGAUGE_ONE_COPY static uint16_t blend(Fixed& mean, uint16_t weight, const Fixed& c_rate,
                                           uint16_t ticks) {
    const uint16_t total = sum_of(weight, ticks);
    move_towards(Fixed(ticks) / Fixed(total), c_rate, mean);
    return total;
  }

  // In two halves, so that even a millisecond of a small current counts in full.
  CELLGAUGE_ONE_COPY void gather(const Fixed& c_rate, uint16_t dt_ms) {
    tick_ms = static_cast<uint16_t>(tick_ms + dt_ms);
    const uint32_t fine = static_cast<uint32_t>(static_cast<uint16_t>(c_rate)) * dt_ms + tick_remainder;
    tick_remainder = static_cast<uint16_t>(fine);
    const int16_t upper = static_cast<int16_t>(raw(c_rate) >> 16);
    tick_charge = Fixed(int32_t{upper} * static_cast<int16_t>(dt_ms) + static_cast<int32_t>(fine >> 16) +
                        raw(tick_charge));
  }

  CELLGAUGE_IN_LINE void end_tick() {
    multiply_by(ratio(65536, kLoadTickMs), tick_charge);
    take_ticks(tick_charge, 1);
    tick_charge = Fixed(0);
    tick_ms = 0;
  }

  CELLGAUGE_ONE_COPY void take_ticks(const Fixed& c_rate, uint16_t ticks) {
    const bool cycle_begins = end_level_if_unlike(rate_of(c_rate));
    if (cycle_begins || cycle_ticks != 0) cycle_ticks = blend(cycle_mean, cycle_ticks, c_rate, ticks);
    // Each tick takes the level half way to itself.
    const bool remembers = level_ticks != 0 && ticks < 16;
    level = Fixed(remembers ? raw(level - c_rate) >> ticks : 0) + c_rate;
    level_ticks = sum_of(level_ticks, ticks);

    const bool lasts = level_ticks >= kLastingTicks;
    if (lasts && !level_is_known()) cycle_ticks = pattern_ticks = 0;
    // A discharge may only have paused, but there is no need to wait when a rest or a charge ends.
    if (pattern_ticks == 0 && (lasts || !discharges(rate_of(expected)))) expected = level;
  }

  // A rate that is unlike the level ends it. Says whether a cycle begins.
  CELLGAUGE_IN_LINE bool end_level_if_unlike(int16_t rate) {
    const int16_t level_rate = rate_of(level);
    if (alike(rate, level_rate)) return false;
    // A single tick may only be the edge between two levels.
    if (level_ticks > 1) {
      known_rate[heavy] = level_rate;
      known_ticks[heavy] = in_a_byte(level_ticks);
    }
    level_ticks = 0;
    const bool was_heavy = heavy;
    heavy = rate < level_rate;
    if (was_heavy || !heavy) return false;
    end_cycle();
    return true;
  }

  CELLGAUGE_IN_LINE bool level_is_known() const {
    const int16_t rate = rate_of(level);
    const uint8_t ticks = known_ticks[heavy];
    const bool outlasts = ticks != 255 && level_ticks > ticks + ticks / 8u + 2;
    return !outlasts && !charges(rate) && alike(rate, known_rate[heavy]);
  }

  // Each cycle's weight fades by a quarter with the next.
  CELLGAUGE_IN_LINE void end_cycle() {
    if (cycle_ticks == 0) return;
    if (cycle_ticks > kLongestCycleTicks) known_ticks[1] = 0;
    const uint8_t faded_ticks = static_cast<uint8_t>(pattern_ticks - pattern_ticks / 4);
    pattern_ticks = in_a_byte(blend(expected, faded_ticks, cycle_mean, cycle_ticks));
    cycle_ticks = 0;
  }
};

}  // namespace cellgauge

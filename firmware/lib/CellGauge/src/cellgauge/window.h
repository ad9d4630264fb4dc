// From samples to one observation: a window adds them up for about a minute.
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "circuit.h"
#include "number.h"
#include "scale.h"

namespace cellgauge {

// Steps are timed in spans of 2^16 ms, and timers in seconds of 1,024 ms. Both convert at no cost.
constexpr uint32_t kMostSpansMs = UINT32_C(1) << 21;
constexpr Fixed kHoursPerSpan = ratio(65536, 3600000);
constexpr Fixed kSpansPerHour = ratio(3600000, 65536);
constexpr uint8_t kShortWindowS = 7;  // After a start or a fault. Each window then lasts twice as long,
constexpr uint8_t kWindowS = 56;      // up to this.

CELLGAUGE_ONE_COPY inline Fixed spans_of(uint32_t ms) {
  return Fixed(static_cast<int32_t>(shorter(ms, kMostSpansMs) << 8));
}
CELLGAUGE_ONE_COPY inline Fixed hours_of(uint32_t ms) { return Fixed(ms) * ratio(q24::kOne, 3600000); }

// A timer that counts seconds up, and stops at its most.
CELLGAUGE_ONE_COPY inline uint8_t longer(uint8_t seconds, uint16_t more) {
  return more < 255u - seconds ? static_cast<uint8_t>(seconds + more) : 255;
}

// What passed in a window that has closed.
struct Passage {
  Fixed hours;
  Fixed sensed_hours;  // Of those, with a current from the sensor.
  Fixed net_soc;       // As counted against the rated capacity.
  Fixed travel_soc;    // Its size.
  Fixed spans;
  uint16_t seconds;
};

struct Window {
  uint32_t ms;
  uint32_t sensed_ms;
  Fixed charge;  // In C-rate times spans.
  Fixed weight;  // In spans. The sums are weighted by it.
  Fixed sums[kTerms];
  uint8_t spoilt;    // A reading failed, so the others may be a loose wire's.
  uint8_t at_empty;  // A voltage reached the cut-off.
  uint8_t length_s;  // This and what follows outlast the window. Zero closes it at the next sample.
  uint8_t spare;
  Fixed carry;  // What rounding would take from the charge.

  bool due() const { return ms >= static_cast<uint16_t>(length_s * 1024u); }
  CELLGAUGE_IN_LINE void hurry() {
    if (length_s > kShortWindowS) length_s = kShortWindowS;
  }

  // Returns the charge. A long step costs no more than a short one.
  CELLGAUGE_IN_LINE Fixed add_charge(Fixed c_rate, uint32_t dt_ms) {
    uint8_t halvings = 0;
    for (; dt_ms > kMostSpansMs; dt_ms >>= 1) ++halvings;
    Fixed passed = carried_product(c_rate, spans_of(dt_ms), carry);
    for (; halvings != 0; --halvings) passed = passed * kTwo;
    add_to(passed, charge);
    return passed;
  }

  // A voltage stands for all the time since the last one. If that is long, the earlier ones are out of date.
  CELLGAUGE_IN_LINE void add_voltage(Fixed volts, const Fixed* drive) {
    Fixed spans = spans_of(ms) - weight;
    if (spans > fixed(0.5) || weight == kZero) {
      memset(static_cast<void*>(sums), 0, sizeof sums);
      weight = kZero;
      spans = at_least(at_most(spans, fixed(0.5)), fixed(0.01));
    }
    add_to(spans, weight);
    add_to(volts * spans, sums[kMeanVolts]);
    add_to(charge * spans, sums[kMeanCharge]);
    for (uint8_t term = 0; term < kDrives; ++term) add_to(drive[term] * spans, sums[term]);
  }

  // The mean charge is counted from the window's end.
  CELLGAUGE_IN_LINE void take_means(Fixed* means) const {
    for (uint8_t term = 0; term < kTerms; ++term) means[term] = sums[term] / weight;
    add_to(-charge, means[kMeanCharge]);
  }

  // Begins the next window.
  CELLGAUGE_IN_LINE void close(Passage& passed) {
    passed.hours = hours_of(ms);
    passed.sensed_hours = hours_of(sensed_ms);
    passed.spans = spans_of(ms);
    passed.seconds = static_cast<uint16_t>(static_cast<uint16_t>(raw(passed.spans) >> 16) + 2u) / 4;
    passed.net_soc = charge * kHoursPerSpan;
    passed.travel_soc = magnitude(passed.net_soc);
    const Fixed rounded_away = charge - passed.net_soc * kSpansPerHour;
    memset(static_cast<void*>(this), 0, offsetof(Window, length_s));
    charge = rounded_away;
    length_s = length_s == 0         ? kShortWindowS
               : length_s < kWindowS ? static_cast<uint8_t>(2 * length_s)
                                     : kWindowS;
  }
};

}  // namespace cellgauge

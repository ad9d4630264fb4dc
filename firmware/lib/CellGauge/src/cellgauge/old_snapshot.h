// Opens a snapshot of format 1, which release 0.2.0 wrote. Its fields are rows of bits, lowest first, and are
// named here by their first bit and length.
#pragma once

#include <stdint.h>

#include "gauge.h"
#include "old_snapshot_check.h"
#include "readout.h"

namespace cellgauge {
namespace old_snapshot {

// Its SOC ran to `kFullSoc`. Its gain and offset were in 16ths, and its resistance in quarters.
constexpr Fixed kSixteenth = ratio(1, 16), kQuarter = ratio(1, 4);

CELLGAUGE_ONE_COPY inline uint32_t whole(const Snapshot& snapshot, uint16_t at, uint8_t bits) {
  uint32_t code = 0;
  while (bits-- != 0) {
    const uint16_t place = static_cast<uint16_t>(at + bits);
    code <<= 1;
    if (snapshot.bytes[place / 8] >> place % 8 & 1) code |= 1;
  }
  return code;
}

// In floating point: all but three bits are significant, or all but four if there are fewer than 20.
CELLGAUGE_ONE_COPY inline Fixed size(const Snapshot& snapshot, uint16_t at, uint8_t bits) {
  const uint32_t limit = UINT32_C(1) << (bits - (bits < 20 ? 4 : 3));
  uint32_t code = whole(snapshot, at, bits);
  uint8_t exponent = 0;
  for (; code >= limit; ++exponent) code -= limit / 2;
  return Fixed(static_cast<int32_t>(code << exponent));
}

// A size, and then its sign.
CELLGAUGE_IN_LINE inline Fixed value(const Snapshot& snapshot, uint16_t at, uint8_t bits) {
  const Fixed its_size = size(snapshot, at, bits);
  const unsigned sign_at = at + bits;
  return snapshot.bytes[sign_at / 8] >> sign_at % 8 & 1 ? -its_size : its_size;
}

inline Fixed soc_sigma(const Snapshot& snapshot) { return square_root(size(snapshot, 1076, 21)) / kFullSoc; }

// The rest of what it holds, with which the gauge carries on at once.
template <class Number>
void carry_on(const Snapshot& snapshot, Gauge<Number>& gauge, Readout& readout) {
  constexpr uint8_t kBlind = 64;
  auto& state = gauge.state();
  Filter<Number>& filter = state.filter;
  const uint32_t status = whole(snapshot, 11, 8);
  state.status = status & kFull;
  state.reading_ua = raw(value(snapshot, 72, 15));
  if (!(status & (kBlind | kUnseenCharge))) filter.renew(kOffset, value(snapshot, 679, 21) * kSixteenth);
  filter.renew(kFast, value(snapshot, 635, 21) * kQuarter);
  // The parts of the SOC's sigma are added, which allows a little more than 0.2.0 did.
  const Fixed doubt_soc = half(size(snapshot, 728, 17)) + size(snapshot, 899, 18) * fixed(1.75);
  filter.place(kSoc, filter.x[kSoc], doubt_soc / kFullSoc + soc_sigma(snapshot) + kRecallSigma);

  Circuit& circuit = state.circuit;
  circuit.drive[kCurrent] = gauge.c_rate_of(gauge.current_ua());
  circuit.drive[kFastCurrent] = value(snapshot, 88, 18);
  circuit.drive[kSlowCurrent] = value(snapshot, 107, 18);
  circuit.drive[kHistory] = value(snapshot, 126, 18);
  circuit.drive[kDirection] = value(snapshot, 145, 6);
  circuit.rates[0] = size(snapshot, 152, 16);
  circuit.rates[1] = size(snapshot, 168, 16);
  Habits& habits = state.reserve.habits;
  habits.peak = value(snapshot, 796, 17);
  habits.load = value(snapshot, 814, 17);
  habits.unfilled_soc = size(snapshot, 848, 15) / kFullSoc;
  habits.drawn_soc = size(snapshot, 863, 18) / kFullSoc;
  state.reserve.set_empty(value(snapshot, 881, 17) / kFullSoc);

  readout.shown_centi_percent = static_cast<int16_t>(whole(snapshot, 962, 14));
  readout.low = static_cast<uint8_t>(whole(snapshot, 976, 1));
  if (gauge.started()) readout.mode = Readout::kPaced;
}

static_assert(kGuessed == 1 && kSetByUser == 2 && kRecalled == 3 && kResumed == 4 && kCounting == 5,
              "These were the stages of 0.2.0");

// Unless it is proven and there is room for `carry_on`, only the charge, the health and the cycles are kept,
// and the next voltage has to confirm the charge.
template <class Number>
CELLGAUGE_ONE_COPY bool load(const Snapshot& snapshot, Gauge<Number>& gauge, Readout& readout,
                             bool has_label) {
  auto& state = gauge.state();
  Filter<Number>& filter = state.filter;
  const Verdict verdict = judge(snapshot, gauge.model(), hash_basis(filter.covariance.p), has_label);
  if (verdict == kRefused) return false;

  gauge.forget();
  readout.load = Load();
  readout.restart();
  state.mode = snapshot.bytes[1] % 8;
  state.reserve.cycles = static_cast<uint16_t>(whole(snapshot, 1060, 16));
  filter.renew(kGain, value(snapshot, 657, 21) * kSixteenth);
  const Fixed soc = Fixed(static_cast<int32_t>(whole(snapshot, 515, 32))) / kFullSoc;
  filter.place(kSoc, soc, soc_sigma(snapshot) + kVagueSocSigma);
  if (kHasRoom && verdict == kProven) {
    carry_on(snapshot, gauge, readout);
  } else {
    gauge.recheck();
  }
  return true;
}

}  // namespace old_snapshot
}  // namespace cellgauge

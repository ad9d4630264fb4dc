// The extended Kalman filter, which alone writes the states and their covariance.
#pragma once

#include <stdint.h>

#include "cell.h"
#include "kalman.h"
#include "number.h"
#include "observation.h"
#include "tuned.h"
#include "window.h"

namespace cellgauge {

constexpr Fixed kSocUnit = ratio(1, 24);          // Every other state's unit is its prior.
constexpr Fixed kMostOffsetCRate = fixed(0.125);  // A larger reading with no current is no offset.
constexpr Fixed kZeroedOffsetSigma = fixed(0.001);
constexpr Fixed kZeroingNoise = fixed(0.004);
constexpr Fixed kOffsetFadePerHour = fixed(0.001);  // A sensor drifts over weeks.
constexpr Fixed kAgeingPerHour = fixed(0.0003);     // A cell ages over months, even unused.
constexpr Fixed kEmptySigma = fixed(0.02);
constexpr Fixed kMostBlurSoc = fixed(0.09);
// Below this, a discharge from full has gone far enough to be measured.
constexpr Fixed kDeepSoc = fixed(0.8);

// How one state behaves. A pair is for a model of this very cell, and for a family.
struct Rule {
  Fixed prior[2];         // How far off it may be at first, one sigma. The gain's is a share of the model's.
  Fixed fade_per_soc[2];  // How fast what was learned is forgotten as charge moves,
  Fixed fade_per_hour;    // and with time.
  Fixed least, most;
};

struct Rules {
  Rule of[kStates];
};

// On an AVR it is in flash.
CELLGAUGE_ONE_COPY inline const Rule& rule_of(uint8_t state) {
  // clang-format off
  static const Rules kRules CELLGAUGE_PROGMEM = {{
      /* kSoc */    {{kSocUnit, kSocUnit},                     {kZero, kZero},                        kZero,              fixed(-0.02), fixed(1.01)},
      /* kGain */   {{kOne, kOne},                             {kGainFade, kGainFade},                kAgeingPerHour,     fixed(-0.75), fixed(3)},
      /* kOffset */ {{kOwnOffsetSigma, kOffsetSigma},          {kZero, kZero},                        kOffsetFadePerHour, fixed(-12),   fixed(12)},
      /* kFast */   {{kOwnResistanceSigma, kResistanceSigma},  {kResistanceFade, kResistanceFade},    kZero,              fixed(-0.9),  fixed(24)},
      /* kSlow */   {{kOwnResistanceSigma, kResistanceSigma},  {kResistanceFade, kResistanceFade},    kZero,              fixed(-1),    fixed(12)},
      /* kError */  {{kOne, kOne},                             {kOwnErrorFade, kErrorFade},           kErrorFadePerHour,  fixed(-12),   fixed(12)}}};
  // clang-format on
  return kRules.of[state];
}

CELLGAUGE_ONE_COPY inline Fixed for_cell(const Cell& cell, const Fixed* pair) {
  return cell.between(stored(pair[0]), stored(pair[1]));
}

template <class Number>
struct Filter {
  Fixed x[kStates];
  Fixed units[kStates];
  // The same errors come round on every cycle, so the SOC is never surer than this variance, in its own unit.
  Fixed adrift;
  uint8_t blind;  // Nothing measures the current, so the offset stands for all of it.
  uint8_t was_full;
  uint8_t went_deep;  // Since then.
  uint8_t spare;
  Covariance<Number> covariance;

  CELLGAUGE_ONE_COPY Fixed sigma(uint8_t i) const { return square_root(covariance.variance(i)) * units[i]; }
  CELLGAUGE_ONE_COPY Fixed adrift_soc() const { return square_root(adrift) * kSocUnit; }
  CELLGAUGE_ONE_COPY Fixed rated_per_true() const { return x[kGain] + kOne; }

  // The SOC, once so many C-rate spans have been counted.
  CELLGAUGE_ONE_COPY Fixed soc_after(const Fixed& charge) const {
    return charge * kHoursPerSpan * rated_per_true() + x[kSoc];
  }

  // ---- Being told.

  CELLGAUGE_IN_LINE void place(uint8_t i, Fixed value, const Fixed& its_sigma) {
    x[i] = value;
    isolate(i, its_sigma);
  }

  // Allows for a state that may be this far off.
  CELLGAUGE_ONE_COPY void doubt(uint8_t i, Fixed its_sigma) { covariance.widen(i, lacking(i, its_sigma)); }

  // Likewise, for a state that has been so far off all along.
  CELLGAUGE_IN_LINE void rethink(uint8_t i, Fixed its_sigma) {
    covariance.widen_with_kin(i, lacking(i, its_sigma));
  }

  // Gives a state a value that is no surer than its prior.
  CELLGAUGE_ONE_COPY void renew(uint8_t i, Fixed value) { place(i, value, units[i]); }

  // No longer relies on what was learned.
  CELLGAUGE_ONE_COPY void doubt_cell(bool drop_it) {
    for (uint8_t i = kGain; i < kStates; ++i) renew(i, drop_it ? kZero : x[i]);
  }

  // `sensor_sigma` is the offset's prior, or zero if the sensor is unknown.
  CELLGAUGE_ONE_COPY void set_priors(const Cell& cell, const Fixed& sensor_sigma) {
    for (uint8_t i = 0; i < kStates; ++i) units[i] = for_cell(cell, rule_of(i).prior);
    multiply_by(Fixed(cell.capacity_share), units[kGain]);
    if (sensor_sigma != kZero) units[kOffset] = sensor_sigma;
    if (blind) units[kOffset] = kBlindSigma;
  }

  // Takes a reading made with no current flowing. Later ones are averaged in, to quieten the sensor's noise.
  CELLGAUGE_IN_LINE void zero_sensor(Fixed reading) {
    if (blind || exceeds(reading, kMostOffsetCRate)) return;
    const bool near = !exceeds(reading - x[kOffset], kZeroingNoise);
    place(kOffset, near ? half(reading + x[kOffset]) : reading, at_most(units[kOffset], kZeroedOffsetSigma));
  }

  // Charge that may have passed uncounted. Such errors may all lean one way, so their sigmas add.
  CELLGAUGE_IN_LINE void miss(Fixed soc) {
    const Fixed added = at_most(soc, kUnknownSocSigma) / kSocUnit;
    covariance.widen(kSoc, (square_root(covariance.variance(kSoc)) * kTwo + added) * added);
  }

  // Likewise, for errors that lean either way by chance.
  CELLGAUGE_ONE_COPY void blur(Fixed soc) { covariance.widen(kSoc, squared(soc / kSocUnit)); }

  // ---- Once a window.

  CELLGAUGE_IN_LINE void predict(const Cell& cell, const Passage& passed) {
    for (uint8_t i = kGain; i < kStates; ++i) fade(cell, passed, i);
    // Too large a capacity keeps the SOC from the ends, where that would show. So it has to be earned anew.
    if (x[kGain] < kZero) fade_by(share_of(passed.travel_soc * kSurplusFade), x[kGain]);
    add_to(passed.net_soc * rated_per_true(), x[kSoc]);
    feed_soc(kGain, passed.net_soc);
    feed_soc(kOffset, -(passed.sensed_hours * rated_per_true()));
    if (blind) blur(square_root(passed.hours) * kBlindSocNoise);
    keep_in_range();
  }

  // Near full, the same error of the OCV would come round on every cycle and pass for capacity.
  CELLGAUGE_IN_LINE void correct(const Cell& cell, const Observation& seen) {
    const bool deep = seen.soc < kDeepSoc;
    if (deep) went_deep = true;
    update(seen, deep || !was_full, true);

    const Fixed pace = share_of(blind ? seen.hours * kGapPerHour : seen.travel_soc * kAdriftPerSoc);
    add_to((variance_of(kSoc, adrift_at(cell, seen)) - adrift) * pace, adrift);
  }

  // The SOC came from this voltage, so whatever is wrong with the other states has gone into it. Learning
  // them will then mend it.
  CELLGAUGE_IN_LINE void start(const Cell& cell, const Observation& seen, const Fixed& soc_sigma,
                               const Fixed& unknown_v) {
    place(kError, kZero, unknown_v / seen.row[kError] + kOne);
    place(kSoc, seen.soc, kZero);
    const Fixed error_v = magnitude(seen.drop_v) * units[kFast] + seen.margin_v + unknown_v;
    for (uint8_t i = kGain; i < kStates; ++i) feed_soc(i, -(seen.row[i] / error_v * soc_sigma));
    doubt(kSoc, soc_sigma);
    was_full = false;
    adrift = half(variance_of(kSoc, at_most(adrift_at(cell, seen), soc_sigma)));
  }

  // The voltage contradicts the SOC by so much. Whatever may be to blame is put in doubt.
  CELLGAUGE_ONE_COPY void contradict(const Fixed& share, const Fixed& gap_soc) {
    covariance.widen_with_kin(kGain, lacking(kGain, magnitude(gap_soc) * kGainPerGap) * share);
    covariance.widen(kSoc, lacking(kSoc, gap_soc) * share);
  }

  // The end of a charge measures the SOC. From one to the next with no deep discharge, it teaches only the
  // offset.
  CELLGAUGE_IN_LINE void fill(Fixed soc, bool already_full) {
    if (already_full || blind) {
      place(kSoc, at_least(soc, x[kSoc]), kFullSigma);
    } else {
      measure_soc(soc, kFullSigma, true);
    }
    was_full = true;
    went_deep = false;
    adrift = kZero;
  }

  // So does the cut-off.
  CELLGAUGE_IN_LINE void empty(const Fixed& soc) {
    if (blind) return;
    measure_soc(soc, half(magnitude(soc)) + kEmptySigma, false);
    went_deep = true;
  }

 private:
  // A measurement, in a unit that keeps it within the number format.
  struct Weighed {
    Fixed innovation;
    Fixed variance;  // Of the innovation.
    Fixed weight;
    Number ph[kStates];
  };

  // The state is this far off, and has nothing to do with the others.
  CELLGAUGE_ONE_COPY void isolate(uint8_t i, Fixed its_sigma) {
    covariance.scale(i, kZero);
    doubt(i, its_sigma);
    keep_in_range();
  }

  CELLGAUGE_ONE_COPY Fixed variance_of(uint8_t i, Fixed its_sigma) const {
    return at_most(squared(its_sigma / units[i]), kMostVariance);
  }

  CELLGAUGE_ONE_COPY Fixed lacking(uint8_t i, Fixed its_sigma) const {
    return variance_of(i, its_sigma) - covariance.variance(i);
  }

  // A measurement of the SOC. If the estimate disagrees, it gives way.
  CELLGAUGE_ONE_COPY void measure_soc(const Fixed& soc, Fixed its_sigma, bool is_full) {
    Evidence measured = {};
    measured.innovation = soc - x[kSoc];
    measured.noise = its_sigma;
    measured.row[kSoc] = kOne;
    const Fixed expected_miss = (sigma(kSoc) + measured.noise) * kTwo;
    const Fixed surprise = positive_part(magnitude(measured.innovation) - expected_miss);
    rethink(kGain, is_full ? surprise * kGainPerGap : surprise * kTwo);
    doubt(kSoc, surprise);
    update(measured, !is_full || !was_full || went_deep, false);
  }

  CELLGAUGE_ONE_COPY Fixed adrift_at(const Cell& cell, const Observation& seen) const {
    const Fixed share = (blind ? kOne : cell.unlike) * kAdriftPerBlur;
    return at_most(seen.blur_soc, kMostBlurSoc) * share +
           at_most(seen.level_sigma_v / seen.row[kSoc], kMostBlurSoc);
  }

  CELLGAUGE_ONE_COPY void keep_in_range() {
    for (uint8_t i = 0; i < kStates; ++i) {
      const Rule& rule = rule_of(i);
      raise_to(stored(rule.least), x[i]);
      lower_to(stored(rule.most), x[i]);
    }
    if (!blind) x[kOffset] = clipped(x[kOffset], kMostOffsetCRate);
  }

  CELLGAUGE_ONE_COPY void feed_soc(uint8_t i, Fixed share) {
    covariance.feed_soc(i, units[i] / kSocUnit * share);
  }

  // A lasting state only becomes less sure. The others are forgotten, and wander afresh.
  CELLGAUGE_ONE_COPY void fade(const Cell& cell, const Passage& passed, uint8_t i) {
    const Rule& rule = rule_of(i);
    const bool implied = blind && i == kOffset;
    const Fixed per_hour = implied ? kBlindFadePerHour : stored(rule.fade_per_hour);
    const Fixed by_time = per_hour * passed.hours;
    const Fixed share = settled(limit(for_cell(cell, rule.fade_per_soc) * passed.travel_soc + by_time));
    // Real cells have outliers, so a state that is far off may be further off yet.
    const Fixed prior = at_least(half(magnitude(x[i])), units[i]);
    if (i < kFast && !implied) return covariance.widen(i, lacking(i, prior) * share);

    const Fixed keep = one_less(share);
    multiply_by(keep, x[i]);
    covariance.scale(i, keep);
    covariance.widen(i, one_less(squared(keep)) * variance_of(i, prior));
  }

  CELLGAUGE_ONE_COPY void weigh(const Evidence& measured, Weighed& weighed) {
    Fixed scale = measured.noise;
    for (uint8_t i = 0; i < kStates; ++i) scale = at_least(magnitude(measured.row[i]) * sigma(i), scale);
    Number h[kStates];
    for (uint8_t i = 0; i < kStates; ++i) h[i] = Number(measured.row[i] * units[i] / scale);
    const Fixed known = covariance.project(h, weighed.ph);
    // No correction may be more than eight times sharper than what it corrects, or rounding could break it.
    const Fixed least_noise = (known + kOne) * ratio(1, 64);
    weighed.variance = at_least(squared(measured.noise / scale), least_noise) + known;
    weighed.innovation = measured.innovation / scale;
  }

  // The state takes its correction. What is left in `ph` is given back to the covariance.
  CELLGAUGE_IN_LINE void learn(Weighed& weighed, uint8_t i) {
    Number& column = weighed.ph[i];
    add_to(to_fixed(column * Number(weighed.weight)) * weighed.innovation * units[i], x[i]);
    column = Number();
  }

  // A Kalman correction, which not every state takes.
  CELLGAUGE_ONE_COPY void update(const Evidence& measured, bool teaches_gain, bool may_be_outlier) {
    Weighed weighed;
    weigh(measured, weighed);
    // Beyond one sigma, an innovation pulls no harder, and teaches less.
    if (may_be_outlier)
      raise_to(square_root(weighed.variance) * magnitude(weighed.innovation), weighed.variance);
    weighed.weight = reciprocal(weighed.variance);
    covariance.add_outer(weighed.ph, -weighed.weight);
    for (uint8_t i = 0; i < kStates; ++i) {
      // With no current reading, the voltage cannot teach anything about the cell.
      if (blind ? i == kSoc || i == kOffset : i != kGain || teaches_gain) learn(weighed, i);
    }
    covariance.add_outer(weighed.ph, weighed.weight);
    keep_in_range();
  }
};

}  // namespace cellgauge

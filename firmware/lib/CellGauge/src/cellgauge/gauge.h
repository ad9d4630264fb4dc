// The gauge: what the estimator knows, in ordinary units, and the ways to set it and to keep it.
#pragma once

#include <stdint.h>
#include <string.h>

#include "estimator.h"
#include "memory.h"
#include "model.h"
#include "number.h"
#include "sample.h"
#include "scale.h"
#include "tuned.h"

namespace cellgauge {

constexpr Fixed kKnownSocSigma = fixed(0.003);  // When it is set.
constexpr Fixed kOwnLeastSigma = fixed(0.003);  // Where 0 and 100% really are.
constexpr Fixed kMostShownSigma = fixed(0.15);
constexpr Fixed kMismatchVariance = fixed(0.0049);  // A sigma of seven points.
constexpr Fixed kLeastImpliedCRate = fixed(0.08);
constexpr Fixed kLeastOffsetSigma = fixed(0.0001);

template <class Number>
class Gauge : public Estimator<Number> {
  using Base = Estimator<Number>;
  using Base::cell_;
  using Base::state_;

 public:
  // On an AVR, `model` is in flash.
  explicit Gauge(const Model* model) {
    fetch(cell_, model);
    state_.settings = Settings();
    use_model();
  }

  // The gauge's own copy of the model. After changing it, call `use_model`, which starts afresh.
  Model& model() { return cell_; }
  const Model& model() const { return cell_; }
  void use_model() {
    cell_.prepare();
    this->forget();
  }

  // ---- Being told.

  // A hint before the first step. It is used only when the first voltage cannot settle the SOC.
  void guess_soc(uint16_t centi_percent) { restart_at(centi_percent, kUnknownSocSigma, kGuessed); }

  // Trusted for ten minutes. After that, a voltage that plainly disagrees overrules it.
  void set_soc(uint16_t centi_percent) { restart_at(centi_percent, kKnownSocSigma, kSetByUser); }

  // After a gap of unknown length: the SOC stands only if the next step's voltage allows it.
  void recheck() {
    if (state_.mode >= kSetByUser) state_.mode = kResumed;
  }

  void set_charger(ChargerState charger) { state_.settings.charger = charger; }
  void set_tail_current_ua(int32_t current_ua) {
    state_.settings.tail_c_rate = share_of(magnitude(c_rate_of(current_ua)));
  }

  // The worst offset is taken as two sigmas. Zero is unknown.
  void set_sensor_offset_ua(int32_t offset_ua) {
    Fixed sigma = at_most(half(magnitude(c_rate_of(offset_ua))), half(kMostOffsetCRate));
    if (offset_ua != 0) sigma = at_least(sigma, kLeastOffsetSigma);
    if (sigma == state_.settings.offset_sigma) return;
    state_.settings.offset_sigma = sigma;
    this->renew_offset(state_.filter.x[kOffset]);
  }

  // ---- Keeping through a loss of power. memory.h gives the units.

  Memory memory() const {
    const Filter<Number>& filter = state_.filter;
    Memory kept;
    kept.soc = packed(this->soc(), 50);
    kept.soc_sigma = packed(soc_sigma(), 50);
    kept.offset = filter.blind ? 0 : packed(filter.x[kOffset], 256);
    kept.gain = packed(filter.x[kGain], 32);
    kept.gain_sigma = packed(filter.sigma(kGain), 32);
    kept.resistance = packed(filter.x[kFast], 16);
    kept.hysteresis = packed(state_.circuit.drive[kHistory], 1);
    return kept;
  }

  // After a loss of power. If the next step's voltage contradicts the SOC, all of it is dropped.
  CELLGAUGE_ONE_COPY void recall(const Memory& memory) {
    this->forget();
    Filter<Number>& filter = state_.filter;
    filter.place(kSoc, unpacked(memory.soc, 50),
                 positive_part(unpacked(memory.soc_sigma, 50)) + kRecallSigma);
    filter.renew(kOffset, unpacked(memory.offset, 256));
    filter.place(kGain, unpacked(memory.gain, 32), positive_part(unpacked(memory.gain_sigma, 32)));
    filter.renew(kFast, unpacked(memory.resistance, 16));
    state_.circuit.drive[kHistory] = clipped(unpacked(memory.hysteresis, 1), kOne);
    state_.mode = kRecalled;
  }

  Learned learned() const {
    Learned record = {};
    record.version = Learned::kVersion;
    record.cycles = state_.reserve.cycles;
    record.miss_v = raw(state_.charger.miss_v);
    record.slow = raw(state_.filter.x[kSlow]);
    record.miss_known = state_.charger.miss_known;
    memcpy(record.habits, &state_.reserve.habits, sizeof record.habits);
    return record;
  }

  // After `recall(memory)`. All that was learned then outlasts a charge made while the power was off: if the
  // voltage contradicts the SOC, it is only doubted. Returns false, and does nothing, for an unknown version.
  CELLGAUGE_ONE_COPY bool recall(const Learned& record) {
    if (record.version == 0 || record.version > Learned::kVersion) return false;
    state_.reserve.cycles = record.cycles;
    if (state_.mode == kRecalled) state_.mode = kResumed;
    if (record.version != Learned::kVersion) return true;
    state_.charger.miss_v = bounded_v(Fixed(record.miss_v));
    state_.charger.miss_known = record.miss_known != 0;
    state_.filter.renew(kSlow, Fixed(record.slow));
    memcpy(&state_.reserve.habits, record.habits, sizeof record.habits);
    return true;
  }

  // ---- Results, worked out when they are asked for.

  CELLGAUGE_ONE_COPY uint16_t soc_centi_percent() const { return centi_percent_of_share(this->soc()); }

  // What can still be drawn before the empty voltage, at the recent load and the present temperature.
  CELLGAUGE_ONE_COPY uint16_t usable_centi_percent() const {
    return centi_percent_of_share(state_.reserve.usable(this->soc()));
  }

  // Three sigma of the SOC.
  CELLGAUGE_ONE_COPY uint16_t bound_centi_percent() const {
    if (this->known_bound_ == 0) this->known_bound_ = three_times(soc_sigma());
    return this->known_bound_;
  }

  // The same, widened for where the cut-off will come, and for a display that lags the usable charge. A small
  // lag is within it already.
  CELLGAUGE_ONE_COPY uint16_t usable_bound_centi_percent(int16_t shown_centi_percent) const {
    const uint16_t for_cut_off = three_times(state_.reserve.sigma(this->soc()));
    const uint16_t bound = static_cast<uint16_t>(bound_centi_percent() + for_cut_off);
    const uint16_t usable = usable_centi_percent();
    const uint16_t shown = static_cast<uint16_t>(shown_centi_percent);
    // A display that is low has often only kept to an earlier forecast of the cut-off, which was as good.
    const uint16_t excused =
        static_cast<uint16_t>(shown + centi_percent_of_share(share_of(state_.reserve.empty_soc)));
    const uint16_t lag = static_cast<uint16_t>(shown > usable     ? shown - usable
                                               : usable > excused ? usable - excused
                                                                  : 0);
    const uint16_t covering = static_cast<uint16_t>(lag + bound / 2);
    return covering > bound ? covering : bound;
  }

  // The learned capacity over the model's. An error in the current sensor's gain shows here too.
  CELLGAUGE_ONE_COPY uint16_t health_centi_percent() const { return centi_percent_of_share(health()); }
  uint32_t capacity_mah() const { return mah(health()); }

  // What 100% of usable charge stands for: as a share of the model's capacity, and in mAh.
  CELLGAUGE_ONE_COPY Fixed usable_share() const { return state_.reserve.span_soc() * health(); }
  uint32_t usable_capacity_mah() const { return mah(usable_share()); }

  // How many whole capacities have been drawn.
  uint16_t cycles() const { return state_.reserve.cycles; }

  // The latest reading, less the learned offset. With no sensor, it is the current that the voltage implies.
  CELLGAUGE_ONE_COPY int32_t current_ua() const {
    return static_cast<int32_t>(static_cast<uint32_t>(state_.reading_ua) -
                                static_cast<uint32_t>(cell_.ua_of(state_.filter.x[kOffset])));
  }

  // Likewise, for a display. The voltage's noise implies small currents, which must not pass for a charge.
  CELLGAUGE_ONE_COPY Fixed c_rate() const {
    const Fixed current = state_.circuit.drive[kCurrent];
    return state_.filter.blind && current > kZero && current < kLeastImpliedCRate ? kZero : current;
  }
  Fixed c_rate_of(int32_t ua) const { return clipped(cell_.c_rate_of(ua), kMostCRate); }

  // How much longer a charge at this C-rate takes for its taper. The current then decays with a time constant
  // of the resistance over the OCV's slope. For a fall by a ratio r, that adds ln(r) - 1 + 1/r time
  // constants, which is near 0.56 (sqrt(r) - 1).
  CELLGAUGE_ONE_COPY int32_t taper_minutes(Fixed charging) const {
    const Fixed tail = state_.settings.tail_c_rate != kZero ? state_.settings.tail_c_rate : fixed(0.05);
    const Fixed time_constants = positive_part(square_root(charging / tail) - kOne) * fixed(0.56);
    Equation equation;
    equation.x = state_.filter.x;
    cell_.look_up(fixed(0.9), locate_temperature(cell_, kRoomCentiC), equation.tables);
    const Fixed hours = equation.resistance_v() / cell_.slope_v(kOne, fixed(0.2));
    return q24::multiply(raw(hours * time_constants), 60);
  }

  uint8_t status() const { return state_.status; }  // StatusFlag bits.
  Mismatch mismatch() const { return static_cast<Mismatch>(state_.diagnosis.cause); }

 private:
  CELLGAUGE_ONE_COPY static uint16_t centi_percent_of_share(Fixed share) {
    return static_cast<uint16_t>(q24::multiply(raw(share), 10000));
  }
  CELLGAUGE_ONE_COPY static uint16_t three_times(Fixed sigma) {
    return centi_percent_of_share(at_most(sigma, kMostShownSigma) * fixed(3));
  }
  CELLGAUGE_ONE_COPY static int16_t packed(Fixed value, uint16_t units_per_one) {
    return static_cast<int16_t>(raw(clipped(value * Fixed(INT32_C(256) * units_per_one), Fixed(32767))));
  }
  CELLGAUGE_ONE_COPY static Fixed unpacked(int16_t value, uint16_t units_per_one) {
    return Fixed(value) / Fixed(INT32_C(256) * units_per_one);
  }

  CELLGAUGE_ONE_COPY static void add_square(Fixed part, Fixed& total) { add_to(squared(part), total); }

  // The filter's own sigma, widened for what it cannot know.
  CELLGAUGE_ONE_COPY Fixed soc_sigma() const {
    const Filter<Number>& filter = state_.filter;
    Fixed variance = state_.diagnosis.cause != kNoMismatch ? kMismatchVariance : kZero;
    add_square(filter.sigma(kSoc) * cell_.between(kOwnSigmaPerSigma, kSigmaPerSigma), variance);
    // Labels are often further off than the filter allows, and a flat curve is slow to show it.
    add_square(filter.covariance.soc_owed_to(kGain) * kSocUnit * cell_.unlike * kSigmaPerLabel, variance);
    add_square(filter.adrift_soc(), variance);
    add_square(state_.watch.lean_soc * kSigmaPerLean, variance);
    add_square(cell_.between(kOwnLeastSigma, kLeastSigma), variance);
    add_square(state_.diagnosis.suspicion_soc * kSigmaPerSuspicion, variance);
    return magnitude(state_.watch.gap_soc) * ratio(1, 3) + square_root(variance);
  }

  CELLGAUGE_ONE_COPY Fixed health() const { return reciprocal(state_.filter.rated_per_true()); }

  // A quarter is taken first, since the largest cells' uAh would overflow.
  CELLGAUGE_ONE_COPY uint32_t mah(Fixed share) const {
    return static_cast<uint32_t>(q24::multiply(raw(share * fixed(0.125)), cell_.capacity_uah) + 62) / 125;
  }

  CELLGAUGE_ONE_COPY void restart_at(uint16_t centi_percent, Fixed sigma, uint8_t source) {
    state_.mode = source;
    this->known_bound_ = 0;
    state_.status &= static_cast<uint8_t>(~kFull);
    state_.window.charge = kZero;
    state_.filter.place(kSoc, share_of(Fixed(centi_percent) / Fixed(10000)), sigma);
  }
};

using FixedGauge = Gauge<Fixed>;
using FloatGauge = Gauge<Float>;

}  // namespace cellgauge

// The one class that a program needs: readings go in, and all that a display shows comes out.
// A method that is never called takes no flash, so a program in integers links no floating point.
#pragma once

#include <math.h>
#include <stdint.h>

#include "gauge.h"
#include "label.h"
#include "mistakes.h"
#include "old_snapshot.h"
#include "readout.h"
#include "sample.h"
#include "scale.h"
#include "snapshot.h"
#include "units.h"

namespace cellgauge {

constexpr int16_t kNoEstimate = -1;
constexpr int16_t kUsualLowCentiPercent = 1000;

template <class Number>
class BasicFuelGauge {
 public:
  // A model as it stands, such as `&kCellModel` from a generated cell_model.h.
  explicit BasicFuelGauge(const Model* model)
      : readout_(), core_(model), label_error_(kLabelOk), has_label_(false) {
    set_low_centi_percent(kUsualLowCentiPercent);
  }

  // A family such as `&kLiIon`, and one cell's label. A voltage of zero stands for the family's own.
  // It is always inlined, so that constant arguments need no floating point.
  __attribute__((always_inline))
  BasicFuelGauge(const Model* family, float capacity_mah, float full_v = 0, float empty_v = 0)
      : BasicFuelGauge(family) {
    use_label(*family, {label_units(capacity_mah, 1e3f), Fixed(label_units(full_v, q24::kOne)),
                        Fixed(label_units(empty_v, q24::kOne))});
  }

  // Unless this is kLabelOk, the gauge never gives an estimate.
  LabelError label_error() const { return label_error_; }

  // ---- Readings. `dt_ms` is the time since the last one, less any sleep. Positive current charges.

  void step(const Sample& sample) {
    core_.step(sample);
    readout_.step(core_, sample);
  }

  // NaN is a failed reading. `flags` are SampleFlag bits, such as kSpotReading.
  void update(uint32_t dt_ms, float volts, float amps, float celsius = 25, uint8_t flags = 0) {
    step(sample_of(dt_ms, volts, amps, celsius, flags));
  }

  void update_voltage(uint32_t dt_ms, float volts, float celsius = 25, uint8_t flags = 0) {
    update(dt_ms, volts, 0, celsius, static_cast<uint8_t>(flags | kNoCurrentSensor));
  }

  // Flags in the place of the current or the temperature would pass for a number, so they do not compile.
  template <class Caller = Number>
  void update(uint32_t, float, SampleFlag) {
    mistakes::refuse_misplaced_flags<Caller>();
  }
  template <class Caller = Number>
  void update(uint32_t, float, float, SampleFlag, uint8_t = 0) {
    mistakes::refuse_misplaced_flags<Caller>();
  }
  template <class Caller = Number>
  void update_voltage(uint32_t, float, SampleFlag, uint8_t = 0) {
    mistakes::refuse_misplaced_flags<Caller>();
  }

  // Time in which nothing was measured, while about this current flowed. The next reading takes stock of it.
  void sleep(uint32_t ms, int32_t current_ua) {
    core_.sleep(ms, current_ua);
    readout_.sleep(core_, ms, current_ua);
  }
  void sleep_amps(uint32_t ms, float amps) { sleep(ms, is_reading(amps) ? rounded(amps * 1e6f) : 0); }

  // ---- Results, in integers. A charge or a bound is kNoEstimate until there is one.

  bool has_estimate() const { return core_.started(); }

  // What can still be drawn before the empty voltage. It is steadied for a display.
  int16_t usable_centi_percent() const { return if_known(readout_.shown_centi_percent); }
  int32_t remaining_mah() const {
    return has_estimate() ? scale(readout_.shown_centi_percent, core_.usable_capacity_mah(), 10000)
                          : kNoEstimate;
  }

  // The filter's own state of charge. Each bound is three sigma.
  int16_t soc_centi_percent() const { return if_known(core_.soc_centi_percent()); }
  int16_t bound_centi_percent() const { return if_known(core_.bound_centi_percent()); }
  int16_t usable_bound_centi_percent() const {
    return if_known(core_.usable_bound_centi_percent(readout_.shown_centi_percent));
  }

  // Either is kNoTime unless the cell is going that way.
  int32_t minutes_to_empty() const { return readout_.minutes_to_empty(core_); }
  int32_t minutes_to_full() const { return readout_.minutes_to_full(core_); }

  uint32_t capacity_mah() const { return core_.capacity_mah(); }
  uint16_t health_centi_percent() const { return core_.health_centi_percent(); }
  uint32_t cycles() const { return core_.cycles(); }
  int32_t current_ua() const { return core_.current_ua(); }

  bool low() const { return has_estimate() && readout_.low; }
  uint8_t status() const { return core_.status(); }  // StatusFlag bits.
  Mismatch mismatch() const { return core_.mismatch(); }

  // What is wrong, in a few words, or null.
  const char* problem() const {
    if (label_error_ != kLabelOk) return describe(label_error_);
    if (status() & kVoltageFault) return "bad voltage reading";
    if (status() & kCurrentFault) return "bad current reading";
    switch (mismatch()) {
      case kNoMismatch:
        return nullptr;
      case kReversedCurrent:
        return "current reversed";
      case kWrongCapacity:
        return "wrong capacity or shunt";
      case kWrongVoltage:
        return "voltage miscalibrated";
      case kWrongChemistry:
        return "wrong family";
      case kFarBelowEmpty:
        return "voltage far below empty";
      default:
        return "current bypasses sensor";
    }
  }

  // ---- Results in plain units. A charge or a bound is NaN until there is one.

  float usable_percent() const { return percent(usable_centi_percent()); }
  float soc_percent() const { return percent(soc_centi_percent()); }
  float bound_percent() const { return percent(bound_centi_percent()); }
  float usable_bound_percent() const { return percent(usable_bound_centi_percent()); }
  float health_percent() const { return health_centi_percent() / 100.0f; }
  float amps() const { return static_cast<float>(current_ua()) / 1e6f; }

  // ---- Settings. One that returns false was given NaN, or less than 0 or more than 100%, and did nothing.

  void set_low_centi_percent(int16_t centi_percent) { readout_.low_centi_percent = centi_percent; }
  bool set_low_percent(float percent) {
    const int16_t centi_percent = centi_percent_of(percent);
    if (is_share(centi_percent)) set_low_centi_percent(centi_percent);
    return is_share(centi_percent);
  }

  // What the hardware does, for a caller that knows. No snapshot holds these, and `forget` keeps them.
  void set_charger(ChargerState charger) { core_.set_charger(charger); }
  void set_tail_current_ua(int32_t current_ua) { core_.set_tail_current_ua(current_ua); }
  void set_sensor_offset_ua(int32_t worst_offset_ua) { core_.set_sensor_offset_ua(worst_offset_ua); }

  // After a guess, a set or `forget`, there is no estimate until the next reading.
  bool guess_soc_percent(float percent) { return guess_soc_centi_percent(centi_percent_of(percent)); }
  bool guess_soc_centi_percent(int32_t centi_percent) {
    if (is_share(centi_percent)) start_from_guess(static_cast<uint16_t>(centi_percent));
    return is_share(centi_percent);
  }
  bool set_soc_percent(float percent) { return set_soc_centi_percent(centi_percent_of(percent)); }
  bool set_soc_centi_percent(int32_t centi_percent) {
    if (is_share(centi_percent)) start_from_known(static_cast<uint16_t>(centi_percent));
    return is_share(centi_percent);
  }

  // The names in 0.2.0, which hide their unit. A constant from 1 to 100 draws a warning.
  __attribute__((always_inline)) void guess_soc(uint16_t centi_percent)
      CELLGAUGE_WARN_OF_WHOLE_PERCENT(centi_percent) {
    mistakes::warn_of_whole_percent(centi_percent);
    start_from_guess(centi_percent);
  }
  __attribute__((always_inline)) void set_soc(uint16_t centi_percent)
      CELLGAUGE_WARN_OF_WHOLE_PERCENT(centi_percent) {
    mistakes::warn_of_whole_percent(centi_percent);
    start_from_known(centi_percent);
  }

  void forget() {
    core_.forget();
    readout_.restart();
  }

  // ---- Deep sleep and loss of power. A snapshot that is damaged, or is from another model, label,
  // arithmetic or format, is refused: the result is false, and the gauge stays as it was.

  void save(Snapshot& snapshot) const { snapshot_format::save(core_, readout_, snapshot); }

  // To carry on exactly where `save` left off. Say next how long the sleep was.
  bool resume(const Snapshot& snapshot) {
    return snapshot_format::load(snapshot, core_, readout_) ||
           old_snapshot::load(snapshot, core_, readout_, has_label_);
  }

  // After a gap of unknown length. The next reading checks the charge, and until then there is no estimate.
  bool restore(const Snapshot& snapshot) {
    if (!resume(snapshot)) return false;
    core_.recheck();
    readout_.restart();
    return true;
  }

  // ---- Private to the cellgauge project, whose firmware keeps and reports these. They may change.

  using Core = Gauge<Number>;
  using State = typename Core::State;
  Core& core() { return core_; }
  const Core& core() const { return core_; }
  State& state() { return core_.state(); }
  const State& state() const { return core_.state(); }
  Readout& readout() { return readout_; }
  const Readout& readout() const { return readout_; }

 protected:
  static float percent(int16_t centi_percent) { return centi_percent < 0 ? NAN : centi_percent / 100.0f; }

 private:
  __attribute__((always_inline)) void use_label(const Model& family, const Label& label) {
    has_label_ = true;
    label_error_ = apply_label(core_.model(), family, label);
    core_.use_model();
  }

  void start_from_guess(uint16_t centi_percent) {
    core_.guess_soc(centi_percent);
    readout_.restart();
  }
  void start_from_known(uint16_t centi_percent) {
    core_.set_soc(centi_percent);
    readout_.restart();
  }

  int16_t if_known(int32_t value) const { return has_estimate() ? static_cast<int16_t>(value) : kNoEstimate; }

  Readout readout_;
  Core core_;
  LabelError label_error_;
  bool has_label_;
};

using FuelGauge = BasicFuelGauge<Fixed>;
using FloatFuelGauge = BasicFuelGauge<Float>;

}  // namespace cellgauge

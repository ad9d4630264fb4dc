#include "outputs.h"

#include <cmath>

namespace esphome::cell_gauge {

using ::cellgauge::kNoEstimate;
using ::cellgauge::kNoTime;
using ::cellgauge::PackGauge;

namespace {

constexpr float kLeastChargingCRate = 0.005f;  // Above a sensor's offset, and below a small solar panel.

void show_flag(binary_sensor::BinarySensor* output, bool known, bool state) {
  if (output != nullptr) known ? output->publish_state(state) : output->invalidate_state();
}

bool is_charging(const PackGauge& gauge) {
  if (gauge.status() & ::cellgauge::kUnseenCharge) return true;
  // A current that the voltage only implies is too rough for a small threshold.
  if (gauge.total().flags & ::cellgauge::kNoCurrentSensor) return gauge.minutes_to_full() != kNoTime;
  return gauge.amps() > kLeastChargingCRate * gauge.capacity_mah() / 1e3f;
}

const char* describe(::cellgauge::Weakness weakness) {
  switch (weakness) {
    case ::cellgauge::kCellsMatch:
      return "none";
    case ::cellgauge::kCellBehind:
      return "behind";
    case ::cellgauge::kCellWorn:
      return "worn";
    default:
      return "unknown";
  }
}

}  // namespace

void Outputs::publish(BatteryState& battery, bool followed) {
  publish_charge(battery.gauge, followed);
  publish_energy(battery, followed);
  publish_cells(battery.gauge);
}

void Outputs::publish_problem(bool has_problem, const char* cause) {
  // The cause first, for an automation that the flag triggers.
  if (problem_cause_ != nullptr) problem_cause_->publish_state(cause);
  show_flag(problem_, true, has_problem);
}

void Outputs::publish_charge(const PackGauge& gauge, bool followed) {
  const bool estimated = gauge.has_estimate();
  show(Output::kUsableCharge, followed, gauge.usable_percent());
  show(Output::kStateOfCharge, followed, gauge.soc_percent());
  show(Output::kChargeLeft, followed, gauge.remaining_mah() / 1e3f);
  show(Output::kBound, followed, gauge.bound_percent());
  show(Output::kUsableBound, followed, gauge.usable_bound_percent());
  show_minutes(Output::kTimeToEmpty, followed, gauge.minutes_to_empty());
  show_minutes(Output::kTimeToFull, followed, gauge.minutes_to_full());
  show(Output::kLearnedCapacity, estimated, gauge.capacity_mah() / 1e3f);
  show(Output::kHealth, estimated, gauge.health_percent() * share_of_label_);
  show(Output::kCycles, estimated, gauge.cycles());
  show_flag(charging_, followed, is_charging(gauge));
  show_flag(full_, followed, gauge.status() & ::cellgauge::kFull);
  show_flag(low_, followed, gauge.low());
}

void Outputs::publish_energy(BatteryState& battery, bool followed) {
  const auto& meter = battery.meter;
  const bool estimated = battery.gauge.has_estimate();
  show(Output::kPower, true, meter.watts());
  show(Output::kUsableEnergy, followed, meter.usable_wh(battery.gauge));
  show_minutes(Output::kTimeAtLoad, followed, meter.minutes_at_watts(battery.gauge, load_w_));
  show(Output::kEnergyIn, true, battery.in_wh.show(meter.in_wh()));
  show(Output::kEnergyOut, true, battery.out_wh.show(meter.out_wh()));
  show(Output::kDeepestDischarge, estimated, meter.deepest_discharge_percent());
  show_minutes(Output::kTimeSinceFull, true, meter.minutes_since_full());
  show(Output::kLowestVoltage, true, meter.lowest_volts());
  show(Output::kHighestVoltage, true, meter.highest_volts());
}

void Outputs::publish_cells(const PackGauge& gauge) {
  show(Output::kWeakestCell, gauge.weakest_cell() != 0, gauge.weakest_cell());
  show(Output::kStrandedCharge, gauge.stranded_mah() != kNoEstimate, gauge.stranded_mah() / 1e3f);
  show(Output::kCellSpread, gauge.spread_uv() != kNoEstimate, gauge.spread_uv() / 1e6f);
  const char* const weakness = describe(gauge.weakness());
  if (weakness_ != nullptr && weakness_->state != weakness) weakness_->publish_state(weakness);
}

// Home Assistant shows NaN as unknown. An output that has never had a value needs no telling.
void Outputs::show(Output which, bool known, float value) {
  sensor::Sensor* const output = sensors_[static_cast<size_t>(which)];
  if (!known) value = NAN;
  if (output != nullptr && (!std::isnan(value) || output->has_state())) output->publish_state(value);
}

void Outputs::show_minutes(Output which, bool known, int32_t minutes) {
  show(which, known && minutes != kNoTime, minutes);
}

}  // namespace esphome::cell_gauge

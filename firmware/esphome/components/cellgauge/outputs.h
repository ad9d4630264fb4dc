// A gauge's entities, and what each of them shows.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "battery_state.h"
#include "esphome/components/binary_sensor/binary_sensor.h"
#include "esphome/components/sensor/sensor.h"
#include "esphome/components/text_sensor/text_sensor.h"

namespace esphome::cell_gauge {

enum class Output : uint8_t {
  kUsableCharge,
  kStateOfCharge,
  kChargeLeft,
  kLearnedCapacity,
  kBound,
  kUsableBound,
  kTimeToEmpty,
  kTimeToFull,
  kHealth,
  kCycles,
  kPower,
  kUsableEnergy,
  kTimeAtLoad,
  kEnergyIn,
  kEnergyOut,
  kDeepestDischarge,
  kTimeSinceFull,
  kLowestVoltage,
  kHighestVoltage,
  kWeakestCell,
  kStrandedCharge,
  kCellSpread,
  kCount
};

class Outputs {
 public:
  void set_sensor(Output which, sensor::Sensor* output) { sensors_[static_cast<size_t>(which)] = output; }
  void set_charging(binary_sensor::BinarySensor* output) { charging_ = output; }
  void set_full(binary_sensor::BinarySensor* output) { full_ = output; }
  void set_low(binary_sensor::BinarySensor* output) { low_ = output; }
  void set_problem(binary_sensor::BinarySensor* output) { problem_ = output; }
  void set_problem_cause(text_sensor::TextSensor* output) { problem_cause_ = output; }
  void set_weakness(text_sensor::TextSensor* output) { weakness_ = output; }
  void set_load(float watts) { load_w_ = watts; }
  void set_share_of_label(float share) { share_of_label_ = share; }

  // Unless the battery is `followed`, its charge would stand still while it ran down, so that is unknown.
  void publish(BatteryState& battery, bool followed);
  void publish_problem(bool has_problem, const char* cause);

 private:
  void publish_charge(const ::cellgauge::PackGauge& gauge, bool followed);
  void publish_energy(BatteryState& battery, bool followed);
  void publish_cells(const ::cellgauge::PackGauge& gauge);
  void show(Output which, bool known, float value);
  void show_minutes(Output which, bool known, int32_t minutes);

  std::array<sensor::Sensor*, static_cast<size_t>(Output::kCount)> sensors_{};
  binary_sensor::BinarySensor *charging_{nullptr}, *full_{nullptr}, *low_{nullptr}, *problem_{nullptr};
  text_sensor::TextSensor *problem_cause_{nullptr}, *weakness_{nullptr};
  float load_w_{0};
  float share_of_label_{1};  // What a fitted model's cell held, of what its label says.
};

}  // namespace esphome::cell_gauge

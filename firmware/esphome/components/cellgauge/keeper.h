// Keeps a battery's state: in flash, seldom, against a loss of power, and in RTC memory, always, for deep
// sleep.
#pragma once

#include <cstdint>

#include "battery_state.h"
#include "esphome/core/preferences.h"
#include "save_budget.h"

namespace esphome::cell_gauge {

class Keeper {
 public:
  explicit Keeper(BatteryState& battery) : battery_(battery) {}

  // Without this, nothing is kept.
  void enable(uint32_t key, uint32_t saves_per_day) {
    key_ = key;
    budget_.set_saves_per_day(saves_per_day);
    enabled_ = true;
  }
  // These two take room only where they are used. An ESP8266 or an RP2040 finds each preference by its place,
  // so one more would move those of every other component.
  void keep_cells() { keeps_cells_ = true; }
  void keep_meter() { keeps_meter_ = true; }

  // A duration of zero stands for what the chip's clock says.
  void set_sleep(float drawn_a, uint32_t duration_ms) {
    sleeps_ = true;
    sleep_drawn_a_ = drawn_a;
    sleep_ms_ = duration_ms;
  }
  bool sleeps() const { return sleeps_; }

  // Call before anything can set the clock.
  void load();

  void after_step();
  void before_shutdown();
  void save_now();

  // Where the state came from, for the log.
  const char* origin() const { return origin_; }
  bool out_of_room() const { return out_of_room_; }

 private:
  // Users keep these records, and ESPHome finds one only by its key and its size, so neither may change.
  // The first leaves room in the ESP32's 256 B for the boot counter of `safe_mode`.
  struct SleepRecord {
    ::cellgauge::Snapshot snapshot;
    uint32_t clock_s;
  };
  struct FlashRecord {
    ::cellgauge::Snapshot snapshot;
    uint32_t clock_s;
    int16_t soc_centi_percent;
    // In 0.2.0 the rest was the upper half of the SOC, so its version reads as 0 or 15.
    uint8_t version : 4;
    uint8_t short_charges : 3;
    uint8_t may_be_stale : 1;  // The charge may have moved far with no save.
    uint8_t debt_tenths_of_hours;
  };
  struct EnergyRecord {
    float in_ceiling_wh, out_ceiling_wh;
    ::cellgauge::MeterRecord meter;
    uint8_t version;
  };
  static_assert(sizeof(SleepRecord) == 244 && sizeof(FlashRecord) == 248 && sizeof(EnergyRecord) == 80 &&
                sizeof(::cellgauge::PackRecord) == 59);

  enum class Occasion : uint8_t { kRunning, kShutdown };

  uint32_t clock_s() const;
  bool wake();
  void load_energy();
  bool moved(int32_t centi_percent) const;
  bool meter_is_due(int32_t step_centi_percent) const;
  float wh_of(int32_t centi_percent) const;
  void save_for_sleep();
  void save_to_flash(Occasion occasion);
  void save_energy(float headroom_wh);

  template <class Record>
  void save(ESPPreferenceObject& preference, const Record& record) {
    if (!preference.save(&record)) out_of_room_ = true;
  }

  BatteryState& battery_;
  SaveBudget budget_;
  ESPPreferenceObject sleep_memory_, flash_, cells_flash_, energy_flash_;
  const char* origin_{"new"};
  uint32_t key_{0};
  float sleep_drawn_a_{0};
  uint32_t sleep_ms_{0};
  uint32_t clock_at_boot_s_{0};
  int32_t flashed_centi_percent_{::cellgauge::kNoEstimate};
  bool enabled_{false};
  bool keeps_cells_{false};
  bool keeps_meter_{false};
  bool sleeps_{false};
  bool flash_may_be_stale_{false};
  bool out_of_room_{false};
};

}  // namespace esphome::cell_gauge

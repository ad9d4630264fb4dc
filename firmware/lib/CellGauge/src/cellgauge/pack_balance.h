// Which cell limits a pack, how much charge that strands in the others, and whether balancing would mend it.
// Voltages tell cells apart only near the ends of the curve, so it looks at the end of a charge and at the
// end of a discharge.
#pragma once

#include <stdint.h>

#include "curve.h"
#include "pack_voltage.h"
#include "q24.h"
#include "sag.h"
#include "sample.h"
#include "scale.h"

namespace cellgauge {

enum Weakness : uint8_t {
  kWeaknessUnknown,  // It takes a full charge and then a deep discharge, with each cell's voltage.
  kCellsMatch,       // They run out together: less than 5% is stranded.
  kCellBehind,       // The weakest cell was short of full when the charge ended. Balancing mends that.
  kCellWorn          // It was about full, and still ran out first. Balancing does not mend that.
};

// A small charge that has been drawn, counted finely enough for the shortest step. Start from zero.
struct Drawn {
  static constexpr int32_t kPerCentiPercent = 36000;
  int32_t units;

  int16_t centi_percent() const { return static_cast<int16_t>(units / kPerCentiPercent); }

  void add(uint32_t ms, int32_t current_ua, uint32_t capacity_mah) {
    constexpr int32_t kMost = 1500 * kPerCentiPercent;
    units -= scale(current_ua, ms, 10 * capacity_mah + 1);
    units = units < 0 ? 0 : units < kMost ? units : kMost;
  }
};

// Start from all zeros.
struct Balance {
  Sag sag;
  int16_t top_mv;                  // The highest cell as the last charge ended, or zero.
  int16_t stranded_centi_percent;  // What the fullest cell holds above the weakest. Zero is unknown.
  int16_t low_centi_percent;  // The lowest and the highest cell, as means of the last `looks` near empty.
  int16_t high_mv;
  int16_t
      apart_centi_percent;  // How much more the highest cell holds than the lowest, lately. Zero is unknown.
  uint8_t looks;
  uint8_t top_cycle;  // The lowest byte of the gauge's cycles at that charge.
  uint8_t weakest;    // From 1, or 0.
  uint8_t weakness;
  uint8_t below_top[kMostCells];  // How far each cell then was below the highest, in steps of kStepUv.

  bool has_bottom() const { return stranded_centi_percent != 0; }
  bool is_uneven() const { return stranded_centi_percent >= kNotableCentiPercent; }

  // Call after the gauge has taken a reading of `equivalent_uv`. `cell_uv` is null if the BMS does not say.
  // `since_looks` is the mean of what has been drawn since each look. Returns whether a cell is running out.
  template <class Gauge>
  CELLGAUGE_ONE_COPY bool step(const Gauge& gauge, int32_t equivalent_uv, const Extremes& ends,
                               const int32_t* cell_uv, uint8_t cells, Drawn& since_looks) {
    constexpr int32_t kFlowUaPerMah = 10;  // C/100, so that a sensor's offset is not taken for a current.
    constexpr int32_t kNearFullUv = 100000;
    if (!gauge.has_estimate() || (gauge.status() & kVoltageFault)) return false;
    const Model& model = cell_curve::model_of(gauge);
    const int32_t least_ua = static_cast<int32_t>(gauge.capacity_mah()) * kFlowUaPerMah;
    const bool charging = gauge.current_ua() > least_ua;
    // The measured voltage overstates the sag, since an uneven pack runs ahead of its SOC, and by far in its
    // first discharge. The expected one understates it.
    const int32_t expected_uv = cell_curve::expected_uv(gauge);
    const bool has_drawn = sag.step(gauge, has_bottom() ? (expected_uv + equivalent_uv) / 2 : expected_uv);
    const bool is_empty = ends.lowest_uv <= cell_curve::empty_uv(model) && !charging;
    const bool is_running_out =
        is_empty || (gauge.current_ua() < 0 && gauge.usable_centi_percent() <= kEndCentiPercent);
    const uint8_t cycle = static_cast<uint8_t>(gauge.cycles());

    if (gauge.status() & kFull)
      apart_centi_percent = 0;  // A worn cell has caught up, or a balancer has worked.
    if (has_drawn || apart_centi_percent == 0)
      note_apart(model, ends, has_drawn || gauge.current_ua() < -least_ua);
    if (cell_uv) {
      if (weakest == 0 || is_running_out || (!has_bottom() && !charging)) name_weakest(ends, cell_uv);
      if (charging && gauge.usable_centi_percent() >= cell_curve::kAll - kEndCentiPercent &&
          ends.highest_uv >= cell_curve::full_uv(model) - kNearFullUv) {
        note_top(ends, cell_uv, cells, cycle);
      }
    }
    if (!is_empty && gauge.usable_centi_percent() > 2 * kEndCentiPercent) looks = 0;
    const bool is_look = is_running_out && has_drawn;
    if (is_look || (is_empty && looks == 0)) note_bottom(model, ends, since_looks);
    // The lowest cell's own voltage must agree that it is running out.
    if (!(is_empty || (is_look && looks == kEnoughLooks)) || low_centi_percent > kEndCentiPercent)
      return false;
    find_stranded(model, is_empty ? &since_looks : nullptr);
    judge(model, cycle);
    return true;
  }

 private:
  static constexpr int32_t kStepUv = 4000;
  static constexpr int32_t kNoiseUv = 5000;  // A BMS's channels differ by about this much.
  static constexpr int16_t kEndCentiPercent = 1500;
  static constexpr int16_t kNotableCentiPercent = 500;
  static constexpr int16_t kMostCentiPercent = 5000;  // The middle of a flat curve could be read as anything.
  static constexpr uint8_t kEnoughLooks = 5;

  // Never zero, which stands for unknown.
  static int16_t known(int32_t centi_percent) {
    return static_cast<int16_t>(centi_percent < 1                   ? 1
                                : centi_percent < kMostCentiPercent ? centi_percent
                                                                    : kMostCentiPercent);
  }

  // Where the curve is flatter than kLeastUvPerCentiPercent, only as much is believed as that slope gives.
  void note_apart(const Model& model, const Extremes& ends, bool loaded) {
    constexpr int32_t kLeastUvPerCentiPercent = 40;
    const int32_t by_curve =
        cell_curve::centi_percent_at(model, ends.highest_uv + sag.uv() - kNoiseUv, loaded) -
        cell_curve::centi_percent_at(model, ends.lowest_uv + sag.uv(), loaded);
    const int32_t by_slope = (ends.spread_uv() - kNoiseUv) / kLeastUvPerCentiPercent;
    const int16_t seen = known(by_curve < by_slope ? by_curve : by_slope);
    apart_centi_percent = apart_centi_percent == 0
                              ? seen
                              : known(apart_centi_percent + (seen - apart_centi_percent) / kEnoughLooks);
  }

  void name_weakest(const Extremes& ends, const int32_t* cell_uv) {
    if (weakest != 0 && cell_uv[weakest - 1] <= ends.lowest_uv + kNoiseUv) return;
    weakest = ends.lowest_cell;
    if (weakness != kCellsMatch) weakness = kWeaknessUnknown;
  }

  // The last of these stands, which is the one with the least current.
  void note_top(const Extremes& ends, const int32_t* cell_uv, uint8_t cells, uint8_t cycle) {
    top_mv = static_cast<int16_t>(ends.highest_uv / 1000);
    top_cycle = cycle;
    for (uint8_t i = 0; i < cells; ++i) {
      const int32_t steps = (ends.highest_uv - cell_uv[i]) / kStepUv;
      below_top[i] = static_cast<uint8_t>(steps < 255 ? steps : 255);
    }
  }

  // Where the curve is steep, a load hardly changes the charge that a voltage gives. Where it is flat, only a
  // mean over the loads can be read, since the sag is such a mean.
  void note_bottom(const Model& model, const Extremes& ends, Drawn& since_looks) {
    if (looks < kEnoughLooks) ++looks;
    since_looks.units -= since_looks.units / looks;
    const int16_t least = cell_curve::centi_percent_at(model, ends.lowest_uv + sag.uv(), true);
    low_centi_percent = static_cast<int16_t>(low_centi_percent + (least - low_centi_percent) / looks);
    high_mv = static_cast<int16_t>(high_mv + (ends.highest_uv / 1000 - high_mv) / looks);
  }

  // Cells differ most from their family's curve at its knee. Once the lowest cell is empty, `until_empty`
  // says what it really held at the looks, and the curve below the knee is stretched to agree.
  void find_stranded(const Model& model, const Drawn* until_empty) {
    constexpr int16_t kKneeCentiPercent = 2000;
    const int32_t high_uv = high_mv * INT32_C(1000) + sag.uv();
    int32_t more = cell_curve::centi_percent_at(model, high_uv, true) - low_centi_percent;
    if (until_empty) {
      const int16_t left = cell_curve::centi_percent_at(model, cell_curve::empty_uv(model) + sag.uv(), true);
      const int32_t overread = low_centi_percent - until_empty->centi_percent() - left;
      const int32_t below_knee = kKneeCentiPercent - low_centi_percent;
      more += more < below_knee ? overread * more / below_knee : overread;
    }
    stranded_centi_percent = known(more);
  }

  void judge(const Model& model, uint8_t cycle) {
    constexpr uint8_t kFreshCycles = 2;  // Cells drift, so an older charge says nothing of this discharge.
    // A charging cell reads high. On a flat curve that can hide much room, so the room is read both ways.
    constexpr int32_t kChargingUv = 50000;
    if (static_cast<uint8_t>(cycle - top_cycle) > kFreshCycles) top_mv = 0;
    const bool has_top = top_mv != 0 && weakest != 0;
    if (!is_uneven()) {
      // Cells that empty together and do not fill together differ, but strand nothing.
      uint8_t most_steps = 0;
      for (const uint8_t steps : below_top) most_steps = steps > most_steps ? steps : most_steps;
      const bool filled_apart = has_top && room(model, most_steps, 0) >= kNotableCentiPercent;
      weakness = filled_apart ? kWeaknessUnknown : kCellsMatch;
    } else if (has_top) {
      const uint8_t steps = below_top[weakest - 1];
      const int16_t enough = stranded_centi_percent / 2;
      weakness = room(model, steps, 0) >= enough || room(model, steps, kChargingUv) >= enough ? kCellBehind
                                                                                              : kCellWorn;
    } else if (weakness == kCellsMatch) {
      weakness = kWeaknessUnknown;
    }
  }

  // How much less a cell held than the highest, as the last charge ended.
  int16_t room(const Model& model, uint8_t steps_below, int32_t excess_uv) const {
    const int32_t top_uv = top_mv * INT32_C(1000) - excess_uv;
    return static_cast<int16_t>(cell_curve::centi_percent_at(model, top_uv, false) -
                                cell_curve::centi_percent_at(model, top_uv - steps_below * kStepUv, false));
  }
};

}  // namespace cellgauge

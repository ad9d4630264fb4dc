// A FuelGauge for cells in series. It is empty when the first cell is, and full when the first cell is.
#pragma once

#include <math.h>
#include <stdint.h>

#include "curve.h"
#include "fuel_gauge.h"
#include "mistakes.h"
#include "pack_balance.h"
#include "pack_doubt.h"
#include "pack_voltage.h"
#include "pack_wires.h"
#include "record.h"
#include "sample.h"
#include "scale.h"
#include "units.h"

namespace cellgauge {

struct PackRecord {
  uint8_t bytes[59];
};

template <class Number>
class BasicPackGauge : public BasicFuelGauge<Number> {
  using Base = BasicFuelGauge<Number>;

 public:
  // The model or the label is that of one cell, or of one group in parallel.
  BasicPackGauge(int cells, const Model* model) : Base(model), kept_{counted(cells), 0, {}, {}, {}} {}

  __attribute__((always_inline))
  BasicPackGauge(int cells, const Model* family, float capacity_mah, float full_v = 0, float empty_v = 0)
      : Base(family, capacity_mah, full_v, empty_v), kept_{counted(cells), 0, {}, {}, {}} {}

  // ---- Readings of each cell. One that is missing is NaN, or zero.

  // The sample's own voltage is ignored.
  void step_cells(const Sample& sample, const int32_t* cell_uv) {
    begin(sample);
    total_.cell_uv = 0;
    for (uint8_t cell = 1; cell <= cells() && !has_bad_cell_; ++cell) {
      if (is_possible(cell_uv[cell - 1])) {
        total_.cell_uv += cell_uv[cell - 1];
      } else {
        blame(cell);
      }
    }
    is_spoilt() ? count_only() : take(extremes_of(cell_uv, cells()), cell_uv);
  }

  void update_cells(uint32_t dt_ms, const float* cell_volts, float amps, float celsius = 25,
                    uint8_t flags = 0) {
    int32_t cell_uv[kMostCells] = {};
    for (uint8_t i = 0; i < cells(); ++i) cell_uv[i] = microvolts(cell_volts[i]);
    step_cells(sample_of(dt_ms, 0, amps, celsius, flags), cell_uv);
  }

  // ---- Readings of the lowest and the highest cell.

  // The sample's voltage is the total. Without it, power and energy take the mean cell to lie halfway.
  void step_extremes(const Sample& sample, int32_t lowest_uv, int32_t highest_uv) {
    begin(sample);
    if (!is_possible(lowest_uv) || !is_possible(highest_uv)) blame(0);
    if (is_spoilt()) return count_only();
    if (!is_possible(sample.cell_uv / cells())) total_.cell_uv = (lowest_uv + highest_uv) / 2 * cells();
    // A BMS may read the two at different moments.
    take(lowest_uv <= highest_uv ? Extremes{lowest_uv, highest_uv, 0, 0}
                                 : Extremes{highest_uv, lowest_uv, 0, 0},
         nullptr);
  }

  void update_extremes(uint32_t dt_ms, float lowest_v, float highest_v, float total_v, float amps,
                       float celsius = 25, uint8_t flags = 0) {
    step_extremes(sample_of(dt_ms, is_reading(total_v) ? total_v : 0, amps, celsius, flags),
                  microvolts(lowest_v), microvolts(highest_v));
  }

  // ---- Readings of the total voltage alone. The cells are then taken to be alike.

  void step(const Sample& sample) {
    begin(sample);
    cells() != 0 ? step_cell(sample.cell_uv / cells()) : count_only();
  }

  void update(uint32_t dt_ms, float total_v, float amps, float celsius = 25, uint8_t flags = 0) {
    step(sample_of(dt_ms, total_v, amps, celsius, flags));
  }

  void update_voltage(uint32_t dt_ms, float total_v, float celsius = 25, uint8_t flags = 0) {
    update(dt_ms, total_v, 0, celsius, static_cast<uint8_t>(flags | kNoCurrentSensor));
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
  template <class Caller = Number>
  void update_cells(uint32_t, const float*, float, SampleFlag, uint8_t = 0) {
    mistakes::refuse_misplaced_flags<Caller>();
  }
  template <class Caller = Number>
  void update_extremes(uint32_t, float, float, float, float, SampleFlag, uint8_t = 0) {
    mistakes::refuse_misplaced_flags<Caller>();
  }

  void sleep(uint32_t ms, int32_t current_ua) {
    Base::sleep(ms, current_ua);
    kept_.wires.sleep(ms);
    pass(ms, current_ua);
  }
  void sleep_amps(uint32_t ms, float amps) { sleep(ms, is_reading(amps) ? rounded(amps * 1e6f) : 0); }

  // ---- Results, beside those of a FuelGauge. Cells count from 1, and 0 stands for none.

  // It is 0 if the count was not from 1 to kMostCells. There is then never an estimate.
  uint8_t cells() const { return kept_.cells; }

  // The lowest cell when the pack was last nearly empty. Until then, the lowest lately.
  uint8_t weakest_cell() const { return kept_.balance.weakest; }
  Weakness weakness() const { return static_cast<Weakness>(kept_.balance.weakness); }

  // About what the fullest cell still holds when the weakest is empty, or kNoEstimate.
  int32_t stranded_mah() const {
    if (!kept_.balance.has_bottom()) return kNoEstimate;
    // That cell holds the pack's capacity and what is stranded, but no more than its label says.
    const uint16_t share = static_cast<uint16_t>(kept_.balance.stranded_centi_percent);
    const uint16_t used = static_cast<uint16_t>(cell_curve::kAll - share);
    const uint16_t health = static_cast<uint16_t>(shorter(this->health_centi_percent(), cell_curve::kAll));
    return scale(static_cast<int32_t>(this->capacity_mah()), share, used > health ? used : health);
  }

  int16_t bound_centi_percent() const { return widened(Base::bound_centi_percent()); }
  int16_t usable_bound_centi_percent() const { return widened(Base::usable_bound_centi_percent()); }
  float bound_percent() const { return Base::percent(bound_centi_percent()); }
  float usable_bound_percent() const { return Base::percent(usable_bound_centi_percent()); }

  int32_t remaining_mah() const { return discounted(Base::remaining_mah()); }
  int32_t minutes_to_empty() const { return discounted(Base::minutes_to_empty()); }

  // Private. Cells that are apart leave a pack less than its label, which the filter takes a cycle to learn.
  // Until then, this takes off what it has not yet learned from an amount of charge, energy or time.
  int32_t discounted(int32_t amount) const {
    const int16_t apart = kept_.balance.apart_centi_percent;
    if (amount <= 0 || apart <= 1 || this->cycles() != 0) return amount;
    const uint32_t share = static_cast<uint16_t>(cell_curve::kAll - apart);
    const uint32_t learned = shorter(this->health_centi_percent(), cell_curve::kAll);
    if (share >= learned) return amount;
    // What has been drawn was counted against too large a capacity as well. But the voltage corrects that
    // near empty, so it takes no more than half.
    const int32_t left = scale(amount, share, learned);
    const int32_t usable = this->usable_centi_percent();
    const int32_t drawn = kept_.origin_percent * 100 - usable;
    if (drawn <= 0 || usable <= 0) return left;
    const int32_t miscounted =
        scale(amount - left, static_cast<uint32_t>(drawn), static_cast<uint32_t>(usable));
    return left - (miscounted < left / 2 ? miscounted : left / 2);
  }

  // These four are of the latest reading.
  bool has_cell_fault() const { return has_bad_cell_; }
  int32_t spread_uv() const { return spread_uv_; }  // Or kNoEstimate.
  uint8_t faulty_cell() const { return faulty_cell_; }
  const Sample& total() const { return total_; }  // With the whole pack's voltage.

  const char* problem() const {
    if (cells() == 0) return "bad count of cells";
    if (has_bad_cell_ && this->label_error() == kLabelOk) return "bad cell voltage reading";
    const bool is_misread = this->status() & (kVoltageFault | kCurrentFault);
    if (this->mismatch() == kWrongCapacity && !is_misread && kept_.balance.is_uneven())
      return "uneven cells or wrong capacity";
    return Base::problem();
  }

  void forget() {
    Base::forget();
    kept_ = {cells(), 0, {}, {}, {}};
  }

  // ---- Keeping. A Snapshot holds the charge, and a PackRecord what is known of the cells.

  using Base::restore;
  using Base::save;

  void save(PackRecord& record) const { record_format::write(kept_, record); }

  // Returns false, and changes nothing, for a record that is blank or damaged, or of another count or
  // version.
  bool restore(const PackRecord& record) {
    Kept kept;
    if (!record_format::read(record, kept) || kept.cells != cells()) return false;
    kept_ = kept;
    return true;
  }

 private:
  // A bound must also cover a weak cell that the voltages cannot yet show.
  int16_t widened(int16_t own) const {
    if (own == kNoEstimate) return own;
    const int16_t covering = static_cast<int16_t>(kept_.doubt.centi_percent(*this, spread_uv_) + own / 2);
    return covering > own ? covering : own;
  }

  struct Kept {
    static constexpr uint8_t kVersion = 1;
    uint8_t cells;
    uint8_t origin_percent;  // The usable charge from which this discharge has been counted.
    WireWatch wires;
    Balance balance;
    Doubt doubt;
  };

  static constexpr uint8_t counted(int cells) {
    return static_cast<uint8_t>(cells >= 1 && cells <= kMostCells ? cells : 0);
  }
  static int32_t microvolts(float volts) { return is_reading(volts) ? rounded(volts * 1e6f) : 0; }
  bool is_possible(int32_t cell_uv) const {
    return cell_curve::is_possible(cell_curve::model_of(*this), cell_uv);
  }
  bool is_spoilt() const { return has_bad_cell_ || cells() == 0 || (total_.flags & kVoltageInvalid); }

  void begin(const Sample& sample) {
    total_ = sample;
    spread_uv_ = kNoEstimate;
    has_bad_cell_ = false;
    faulty_cell_ = 0;
  }

  void blame(uint8_t cell) {
    has_bad_cell_ = true;
    faulty_cell_ = cell;
  }

  void take(const Extremes& ends, const int32_t* cell_uv) {
    if (!kept_.wires.believes(*this, total_, ends)) {
      blame(kept_.wires.loose_cell);
      return count_only();
    }
    const int32_t equivalent_uv = equivalent_cell_uv(cell_curve::model_of(*this), ends);
    spread_uv_ = ends.spread_uv();
    if (cell_curve::has_been_set(*this)) kept_.doubt.anchor = 0;
    step_cell(equivalent_uv);
    kept_.wires.settle(this->soc_centi_percent());
    const bool is_at_bottom = kept_.balance.step(*this, equivalent_uv, ends, cell_uv, cells(), since_looks_);
    if (cells() > 1) kept_.doubt.step(*this, is_at_bottom);
    note_origin();
  }

  void note_origin() {
    if (!this->has_estimate()) return;
    const uint8_t percent = static_cast<uint8_t>(this->usable_centi_percent() / 100);
    // A restart takes the charge from the voltage, and so does the end of a discharge.
    const bool is_fresh =
        (this->status() & kRestarted) || (kept_.balance.has_bottom() && this->current_ua() > 0);
    if (is_fresh || percent > kept_.origin_percent) kept_.origin_percent = percent;
  }

  // The cell that cannot be read may be the weakest, so the others' voltages are not used either.
  void count_only() {
    total_.flags |= kVoltageInvalid;
    step_cell(0);
  }

  void step_cell(int32_t cell_uv) {
    Sample one = total_;
    one.cell_uv = cell_uv;
    Base::step(one);
    // A BMS cuts off as soon as one cell is empty, so there is no time for the display to glide there.
    if (cells() > 1 && this->core().usable_centi_percent() == 0) this->readout().shown_centi_percent = 0;
    pass(one.dt_ms, this->current_ua());
  }

  void pass(uint32_t ms, int32_t current_ua) {
    kept_.doubt.pass(ms, day_ms_);
    since_looks_.add(ms, current_ua, this->capacity_mah());
  }

  Kept kept_;
  Sample total_ = {0, 0, 0, 2500, kVoltageInvalid};
  int32_t spread_uv_ = kNoEstimate;
  uint32_t day_ms_ = 0;  // These two matter too little to be kept.
  Drawn since_looks_ = {};
  bool has_bad_cell_ = false;
  uint8_t faulty_cell_ = 0;
};

using PackGauge = BasicPackGauge<Fixed>;
using FloatPackGauge = BasicPackGauge<Float>;

}  // namespace cellgauge

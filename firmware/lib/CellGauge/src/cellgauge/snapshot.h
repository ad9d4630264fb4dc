// Carries a gauge and its readout through deep sleep or a loss of power.
//
// A snapshot holds its version in one byte, a fingerprint of the model's tables in three, and then the
// state's fields, the readout's and the covariance. Zeros fill the rest, up to a checksum of the arithmetic,
// the label and all the bytes before. The checksum owes nothing to the tables, so a release that refits a
// family needs only the old fingerprint to know that family's snapshots.
//
// Users keep snapshots: any change to the lists below, or to the meaning of a field, needs a new version.
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "gauge.h"
#include "model.h"
#include "number.h"
#include "packing.h"
#include "readout.h"
#include "snapshot_check.h"

namespace cellgauge {
namespace snapshot_format {

using namespace packing;

constexpr uint8_t kVersion = 2;

// Both arithmetics lay their state out alike.
using State = Gauge<Fixed>::State;

// Where a field lies in its struct, in nine bits; its form, in two; and how many values it has, in five.
using Field = uint16_t;
constexpr uint8_t form_of(Field field) { return static_cast<uint8_t>(field) / 32 % 4; }
constexpr uint8_t count_of(Field field) { return field % 32; }
constexpr uint8_t size_in_ram(uint8_t form) { return form == kExact ? 1 : 4; }

template <size_t offset, size_t size, Form form>
constexpr Field field_at() {
  static_assert(size % size_in_ram(form) == 0, "Only 32-bit words can be packed");
  static_assert(offset < 512 && size / size_in_ram(form) < 32, "A Field cannot say so much");
  return offset * 128 + form * 32 + size / size_in_ram(form);
}

#define CELLGAUGE_KEPT(Struct, member, form) \
  field_at<offsetof(Struct, member), sizeof(static_cast<Struct*>(nullptr)->member), form>()

// What is not listed is a setting, or is worked out again, or is less than rounding. Zero ends a list.
// clang-format off
constexpr Field kStateFields[] CELLGAUGE_PROGMEM = {
    CELLGAUGE_KEPT(State, mode, kExact),
    CELLGAUGE_KEPT(State, status, kExact),
    CELLGAUGE_KEPT(State, mode_s, kExact),
    CELLGAUGE_KEPT(State, reading_ua, kFine),
    CELLGAUGE_KEPT(State, circuit.drive[kCurrent], kRough),
    CELLGAUGE_KEPT(State, circuit.drive[kFastCurrent], kFine),
    CELLGAUGE_KEPT(State, circuit.drive[kSlowCurrent], kFine),
    CELLGAUGE_KEPT(State, circuit.drive[kHistory], kFine),
    CELLGAUGE_KEPT(State, circuit.drive[kDirection], kRough),
    CELLGAUGE_KEPT(State, circuit.rates, kRough),
    CELLGAUGE_KEPT(State, window.ms, kFine),
    CELLGAUGE_KEPT(State, window.sensed_ms, kFine),
    CELLGAUGE_KEPT(State, window.charge, kFine),
    CELLGAUGE_KEPT(State, window.weight, kFine),
    CELLGAUGE_KEPT(State, window.sums[kCurrent], kFine),
    CELLGAUGE_KEPT(State, window.sums[kFastCurrent], kRough),
    CELLGAUGE_KEPT(State, window.sums[kSlowCurrent], kRough),
    CELLGAUGE_KEPT(State, window.sums[kHistory], kRough),
    CELLGAUGE_KEPT(State, window.sums[kDirection], kRough),
    CELLGAUGE_KEPT(State, window.sums[kMeanCharge], kRough),
    CELLGAUGE_KEPT(State, window.sums[kMeanVolts], kFine),
    CELLGAUGE_KEPT(State, window.spoilt, kExact),
    CELLGAUGE_KEPT(State, window.at_empty, kExact),
    CELLGAUGE_KEPT(State, window.length_s, kExact),
    CELLGAUGE_KEPT(State, filter.x[kSoc], kExact),
    CELLGAUGE_KEPT(State, filter.x[kGain], kFine),
    CELLGAUGE_KEPT(State, filter.x[kOffset], kFine),
    CELLGAUGE_KEPT(State, filter.x[kFast], kFine),
    CELLGAUGE_KEPT(State, filter.x[kSlow], kFine),
    CELLGAUGE_KEPT(State, filter.x[kError], kFine),
    CELLGAUGE_KEPT(State, filter.units[kOffset], kRough),
    CELLGAUGE_KEPT(State, filter.adrift, kRough),
    CELLGAUGE_KEPT(State, filter.blind, kExact),
    CELLGAUGE_KEPT(State, filter.was_full, kExact),
    CELLGAUGE_KEPT(State, filter.went_deep, kExact),
    CELLGAUGE_KEPT(State, watch.gap_soc, kRough),
    CELLGAUGE_KEPT(State, watch.lean_soc, kRough),
    CELLGAUGE_KEPT(State, watch.usual_drop_v, kRough),
    CELLGAUGE_KEPT(State, watch.usual_innovation_v, kRough),
    CELLGAUGE_KEPT(State, watch.jump_v, kRough),
    CELLGAUGE_KEPT(State, watch.jumping, kExact),
    CELLGAUGE_KEPT(State, watch.jump_s, kExact),
    CELLGAUGE_KEPT(State, watch.parted, kExact),
    CELLGAUGE_KEPT(State, charger.held_v, kFine),
    CELLGAUGE_KEPT(State, charger.first_current, kRough),
    CELLGAUGE_KEPT(State, charger.miss_v, kRough),
    CELLGAUGE_KEPT(State, charger.unfilled_soc, kRough),
    CELLGAUGE_KEPT(State, charger.topped_s, kExact),
    CELLGAUGE_KEPT(State, charger.miss_known, kExact),
    CELLGAUGE_KEPT(State, charger.held_s, kExact),
    CELLGAUGE_KEPT(State, charger.was_done, kExact),
    CELLGAUGE_KEPT(State, diagnosis.suspicion_soc, kRough),
    CELLGAUGE_KEPT(State, diagnosis.overruled_soc, kRough),
    CELLGAUGE_KEPT(State, diagnosis.last_v, kFine),
    CELLGAUGE_KEPT(State, diagnosis.agreement_v, kRough),
    CELLGAUGE_KEPT(State, diagnosis.cause, kExact),
    CELLGAUGE_KEPT(State, diagnosis.was_high, kExact),
    CELLGAUGE_KEPT(State, diagnosis.low_s, kExact),
    CELLGAUGE_KEPT(State, reserve.habits.peak, kRough),
    CELLGAUGE_KEPT(State, reserve.habits.load, kRough),
    CELLGAUGE_KEPT(State, reserve.habits.missed_soc, kRough),
    CELLGAUGE_KEPT(State, reserve.habits.unfilled_soc, kRough),
    CELLGAUGE_KEPT(State, reserve.habits.drawn_soc, kFine),
    CELLGAUGE_KEPT(State, reserve.empty_soc, kRough),
    CELLGAUGE_KEPT(State, reserve.counted_soc, kFine),
    CELLGAUGE_KEPT(State, reserve.cycles, kExact),
    CELLGAUGE_KEPT(State, reserve.refilled, kExact),
    0};

constexpr Field kReadoutFields[] CELLGAUGE_PROGMEM = {
    CELLGAUGE_KEPT(Readout, shown_centi_percent, kExact),
    CELLGAUGE_KEPT(Readout, low, kExact),
    CELLGAUGE_KEPT(Readout, mode, kExact),
    CELLGAUGE_KEPT(Readout, load.expected, kRough),
    CELLGAUGE_KEPT(Readout, load.level, kRough),
    CELLGAUGE_KEPT(Readout, load.cycle_mean, kRough),
    CELLGAUGE_KEPT(Readout, load.tick_charge, kRough),
    CELLGAUGE_KEPT(Readout, load.tick_ms, kExact),
    CELLGAUGE_KEPT(Readout, load.level_ticks, kExact),
    CELLGAUGE_KEPT(Readout, load.cycle_ticks, kExact),
    CELLGAUGE_KEPT(Readout, load.known_rate, kExact),
    CELLGAUGE_KEPT(Readout, load.known_ticks, kExact),
    CELLGAUGE_KEPT(Readout, load.pattern_ticks, kExact),
    CELLGAUGE_KEPT(Readout, load.heavy, kExact),
    0};
// clang-format on

#undef CELLGAUGE_KEPT

constexpr size_t bytes_in(const Field* field) {
  return *field == 0 ? 0 : size_t{count_of(*field)} * form_of(*field) + bytes_in(field + 1);
}
constexpr size_t kUsedBytes = sizeof(uint32_t) + bytes_in(kStateFields) + bytes_in(kReadoutFields) +
                              kFine * sizeof(Covariance<Fixed>) / sizeof(Fixed);
static_assert(kUsedBytes <= kCheckedBytes, "The fields must fit");

// Saving and loading walk the same fields. Only the side that is being filled is written to.
struct Coder {
  uint8_t* at;
  bool saving;
  uint32_t chance;

  CELLGAUGE_ONE_COPY void pass(uint8_t* value, uint8_t form) {
    uint8_t* const bytes = at;
    at += form;
    if (saving) {
      chance = with_bytes(chance, value, 1);
      if (form == kExact) {
        *bytes = *value;
      } else {
        pack(static_cast<int32_t>(word_at(value)), static_cast<uint16_t>(chance >> 16), form, bytes);
      }
    } else if (form == kExact) {
      *value = *bytes;
    } else {
      put_word(static_cast<uint32_t>(unpacked(bytes, form)), value);
    }
  }

  CELLGAUGE_ONE_COPY void pass_fields(void* object, const Field* fields) {
    for (Field field; (field = stored(*fields)) != 0; ++fields) {
      const uint8_t form = form_of(field);
      uint8_t* value = static_cast<uint8_t*>(object) + field / 128;
      for (uint8_t left = count_of(field); left != 0; --left, value += size_in_ram(form)) pass(value, form);
    }
  }

  void pass_entry(Fixed& entry) { pass(reinterpret_cast<uint8_t*>(&entry), kFine); }
  void pass_entry(Float& entry) {
    Fixed value = to_fixed(entry);
    pass_entry(value);
    if (!saving) entry = Float(value);
  }

  template <class AnyState>
  CELLGAUGE_ONE_COPY void pass_all(AnyState& state, Readout& readout) {
    pass_fields(&state, kStateFields);
    pass_fields(&readout, kReadoutFields);
    for (auto& entry : state.filter.covariance.p) pass_entry(entry);
  }
};

static_assert(offsetof(Model, hysteresis_rate) == offsetof(Model, coulombic_efficiency) + 4 &&
                  offsetof(Model, charging_v) == offsetof(Model, capacity_share) + 12 &&
                  offsetof(Model, empty_v) == offsetof(Model, highest_uv) + 8,
              "These neighbours are hashed together");

// The first four bytes: the version, and the fingerprint of all in the model that no label changes.
CELLGAUGE_ONE_COPY inline uint32_t heading(const Model& model) {
  uint32_t hash = with_bytes(0, &model.coulombic_efficiency, 2 * sizeof(int32_t));
  hash = with_bytes(hash, &model.capacity_share, 4 * sizeof(int32_t));
  return with_tables(hash, model) << 8 | kVersion;
}

CELLGAUGE_ONE_COPY inline uint32_t checksum(uint32_t basis, const Model& model, const Snapshot& snapshot) {
  uint32_t hash = with_bytes(basis, &model.capacity_uah, sizeof(int32_t));
  // It is zero after a bad label. The full and empty voltages follow it.
  hash = with_bytes(hash, &model.highest_uv, 3 * sizeof(int32_t));
  return with_content(hash, snapshot);
}

template <class Number>
CELLGAUGE_ONE_COPY void save(const Gauge<Number>& gauge, const Readout& readout, Snapshot& snapshot) {
  auto& state = const_cast<typename Gauge<Number>::State&>(gauge.state());
  memset(snapshot.bytes, 0, sizeof snapshot.bytes);
  put_word(heading(gauge.model()), snapshot.bytes);
  // The rounding's chances must differ whenever the state does, and be the same on every processor.
  Coder coder = {snapshot.bytes + sizeof(uint32_t), true, with_bytes(0, &state, sizeof state)};
  coder.pass_all(state, const_cast<Readout&>(readout));
  put_word(checksum(hash_basis(state.filter.covariance.p), gauge.model(), snapshot),
           snapshot.bytes + kCheckedBytes);
}

template <class Number>
CELLGAUGE_ONE_COPY bool load(const Snapshot& snapshot, Gauge<Number>& gauge, Readout& readout) {
  auto& state = gauge.state();
  Filter<Number>& filter = state.filter;
  const uint32_t last = checksum(hash_basis(filter.covariance.p), gauge.model(), snapshot);
  if (!is_at(last, snapshot.bytes + kCheckedBytes) || !is_at(heading(gauge.model()), snapshot.bytes))
    return false;

  gauge.forget();
  readout.load = Load();
  Coder coder = {const_cast<uint8_t*>(snapshot.bytes) + sizeof(uint32_t), false, 0};
  coder.pass_all(state, readout);
  state.reserve.set_empty(state.reserve.empty_soc);

  // The offset's variance is in units of its prior. With another prior, it starts from that.
  const Fixed saved_unit = filter.units[kOffset];
  filter.set_priors(static_cast<const Cell&>(gauge.model()), state.settings.offset_sigma);
  const Fixed& unit = filter.units[kOffset];
  if (exceeds(saved_unit - unit, unit * fixed(0.05))) filter.renew(kOffset, filter.x[kOffset]);
  return true;
}

}  // namespace snapshot_format
}  // namespace cellgauge

// Hands each call of cellgauge_c.h to the C++ classes. It needs no C++ library. The linker drops the
// functions and the families that a program does not name.
#ifndef CELLGAUGE_WITHOUT_C  // Saves a program in C++ the time that compiling this takes.

#include "cellgauge_c.h"

#include <stddef.h>

#include "CellGauge.h"

namespace {

using cellgauge::FuelGauge;
using cellgauge::Meter;
using cellgauge::MeterRecord;
using cellgauge::PackGauge;
using cellgauge::PackRecord;
using cellgauge::Snapshot;

struct Place {
  void* address;
};

// `inside` gives the C++ object that a C struct holds.
#define HOLDS(Outer, Inner)                                                                 \
  static_assert(sizeof(Outer) >= sizeof(Inner), #Outer " is too small: see c_types.h");     \
  static_assert(alignof(Outer) >= alignof(Inner), #Outer " is not aligned: see c_types.h"); \
  Inner& inside(Outer* outer) { return *reinterpret_cast<Inner*>(outer); }                  \
  const Inner& inside(const Outer* outer) { return *reinterpret_cast<const Inner*>(outer); }

HOLDS(cellgauge_t, FuelGauge)
HOLDS(cellgauge_pack_t, PackGauge)
HOLDS(cellgauge_meter_t, Meter)
HOLDS(cellgauge_snapshot_t, Snapshot)
HOLDS(cellgauge_pack_record_t, PackRecord)
HOLDS(cellgauge_meter_record_t, MeterRecord)

static_assert(sizeof(cellgauge_snapshot_t) == sizeof(Snapshot) &&
                  sizeof(cellgauge_pack_record_t) == sizeof(PackRecord) &&
                  sizeof(cellgauge_meter_record_t) == sizeof(MeterRecord),
              "What is kept must be the same in C and in C++: see c_types.h");

const cellgauge::Model* inside(const cellgauge_model_t* model) {
  return static_cast<const cellgauge::Model*>(model->model);
}

// 4200 mV becomes exactly C++'s 4.2f, so that the two take each other's snapshots.
float volts_of(int32_t mv) { return static_cast<float>(mv) / 1000; }

cellgauge::ChargerState charger_of(int state) {
  const bool is_known = state >= CELLGAUGE_CHARGER_OFF && state <= CELLGAUGE_CHARGER_DONE;
  return is_known ? static_cast<cellgauge::ChargerState>(state) : cellgauge::kChargerUnknown;
}

int error_of(const PackGauge& pack) {
  if (pack.cells() == 0) return CELLGAUGE_BAD_CELL_COUNT;
  return pack.label_error();
}

}  // namespace

// An AVR has no <new>.
inline void* operator new(size_t, Place place) { return place.address; }

extern "C" {

#define DEFINE_FAMILY(c_name, cpp_name, name) const cellgauge_model_t c_name = {&cellgauge::cpp_name};
CELLGAUGE_EACH_FAMILY(DEFINE_FAMILY)

// ---- What a gauge and a pack have alike.

#define RESULT(prefix, Self, Type, name) \
  Type prefix##name(const Self* self) { return inside(self).name(); }
#define SETTING(prefix, Self, Result, name, Type) \
  Result prefix##name(Self* self, Type value) { return inside(self).name(value); }

// clang-format off
#define GAUGE_FUNCTIONS(prefix, Self) \
  void prefix##step(Self* self, uint32_t dt_ms, int32_t uv, int32_t ua, int16_t centi_c, uint8_t flags) { \
    inside(self).step({dt_ms, uv, ua, centi_c, flags}); \
  } \
  void prefix##update(Self* self, uint32_t dt_ms, float volts, float amps, float celsius, uint8_t flags) { \
    inside(self).update(dt_ms, volts, amps, celsius, flags); \
  } \
  void prefix##update_voltage(Self* self, uint32_t dt_ms, float volts, float celsius, uint8_t flags) { \
    inside(self).update_voltage(dt_ms, volts, celsius, flags); \
  } \
  void prefix##sleep(Self* self, uint32_t ms, int32_t ua) { inside(self).sleep(ms, ua); } \
  void prefix##sleep_amps(Self* self, uint32_t ms, float amps) { inside(self).sleep_amps(ms, amps); } \
  RESULT(prefix, Self, int, label_error) \
  RESULT(prefix, Self, bool, has_estimate) \
  RESULT(prefix, Self, int16_t, usable_centi_percent) \
  RESULT(prefix, Self, int32_t, remaining_mah) \
  RESULT(prefix, Self, int16_t, soc_centi_percent) \
  RESULT(prefix, Self, int16_t, bound_centi_percent) \
  RESULT(prefix, Self, int16_t, usable_bound_centi_percent) \
  RESULT(prefix, Self, int32_t, minutes_to_empty) \
  RESULT(prefix, Self, int32_t, minutes_to_full) \
  RESULT(prefix, Self, uint32_t, capacity_mah) \
  RESULT(prefix, Self, uint16_t, health_centi_percent) \
  RESULT(prefix, Self, uint32_t, cycles) \
  RESULT(prefix, Self, int32_t, current_ua) \
  RESULT(prefix, Self, bool, low) \
  RESULT(prefix, Self, uint8_t, status) \
  RESULT(prefix, Self, int, mismatch) \
  RESULT(prefix, Self, const char*, problem) \
  RESULT(prefix, Self, float, usable_percent) \
  RESULT(prefix, Self, float, soc_percent) \
  RESULT(prefix, Self, float, bound_percent) \
  RESULT(prefix, Self, float, usable_bound_percent) \
  RESULT(prefix, Self, float, health_percent) \
  RESULT(prefix, Self, float, amps) \
  SETTING(prefix, Self, void, set_low_centi_percent, int16_t) \
  SETTING(prefix, Self, bool, set_low_percent, float) \
  SETTING(prefix, Self, bool, guess_soc_centi_percent, int32_t) \
  SETTING(prefix, Self, bool, guess_soc_percent, float) \
  SETTING(prefix, Self, bool, set_soc_centi_percent, int32_t) \
  SETTING(prefix, Self, bool, set_soc_percent, float) \
  SETTING(prefix, Self, void, set_tail_current_ua, int32_t) \
  SETTING(prefix, Self, void, set_sensor_offset_ua, int32_t) \
  void prefix##set_charger(Self* self, int state) { inside(self).set_charger(charger_of(state)); } \
  void prefix##forget(Self* self) { inside(self).forget(); } \
  void prefix##save(const Self* self, cellgauge_snapshot_t* kept) { inside(self).save(inside(kept)); } \
  bool prefix##resume(Self* self, const cellgauge_snapshot_t* kept) { \
    return inside(self).resume(inside(kept)); \
  } \
  bool prefix##restore(Self* self, const cellgauge_snapshot_t* kept) { \
    return inside(self).restore(inside(kept)); \
  } \
  int32_t prefix##usable_mwh(const Self* self, const cellgauge_meter_t* meter) { \
    return inside(meter).usable_mwh(inside(self)); \
  } \
  int32_t prefix##minutes_at_mw(const Self* self, const cellgauge_meter_t* meter, int32_t load_mw) { \
    return inside(meter).minutes_at_mw(inside(self), load_mw); \
  } \
  int32_t prefix##minutes_at_watts(const Self* self, const cellgauge_meter_t* meter, float load_w) { \
    return inside(meter).minutes_at_watts(inside(self), load_w); \
  } \
  int32_t prefix##minutes_at_ua(const Self* self, const cellgauge_meter_t* meter, int32_t load_ua) { \
    return inside(meter).minutes_at_ua(inside(self), load_ua); \
  }
// clang-format on

GAUGE_FUNCTIONS(cellgauge_, cellgauge_t)
GAUGE_FUNCTIONS(cellgauge_pack_, cellgauge_pack_t)

// ---- One cell.

int cellgauge_init(cellgauge_t* gauge, const cellgauge_model_t* family, int32_t capacity_mah, int32_t full_mv,
                   int32_t empty_mv) {
  new (Place{gauge})
      FuelGauge(inside(family), static_cast<float>(capacity_mah), volts_of(full_mv), volts_of(empty_mv));
  return inside(gauge).label_error();
}

void cellgauge_init_model(cellgauge_t* gauge, const cellgauge_model_t* model) {
  new (Place{gauge}) FuelGauge(inside(model));
}

// ---- A pack.

int cellgauge_pack_init(cellgauge_pack_t* pack, int cells, const cellgauge_model_t* family,
                        int32_t capacity_mah, int32_t full_mv, int32_t empty_mv) {
  new (Place{pack}) PackGauge(cells, inside(family), static_cast<float>(capacity_mah), volts_of(full_mv),
                              volts_of(empty_mv));
  return error_of(inside(pack));
}

int cellgauge_pack_init_model(cellgauge_pack_t* pack, int cells, const cellgauge_model_t* model) {
  new (Place{pack}) PackGauge(cells, inside(model));
  return error_of(inside(pack));
}

void cellgauge_pack_step_cells(cellgauge_pack_t* pack, uint32_t dt_ms, const int32_t* cell_uv,
                               int32_t current_ua, int16_t temperature_centi_c, uint8_t flags) {
  inside(pack).step_cells({dt_ms, 0, current_ua, temperature_centi_c, flags}, cell_uv);
}

void cellgauge_pack_update_cells(cellgauge_pack_t* pack, uint32_t dt_ms, const float* cell_volts, float amps,
                                 float celsius, uint8_t flags) {
  inside(pack).update_cells(dt_ms, cell_volts, amps, celsius, flags);
}

void cellgauge_pack_step_extremes(cellgauge_pack_t* pack, uint32_t dt_ms, int32_t lowest_uv,
                                  int32_t highest_uv, int32_t total_uv, int32_t current_ua,
                                  int16_t temperature_centi_c, uint8_t flags) {
  inside(pack).step_extremes({dt_ms, total_uv, current_ua, temperature_centi_c, flags}, lowest_uv,
                             highest_uv);
}

void cellgauge_pack_update_extremes(cellgauge_pack_t* pack, uint32_t dt_ms, float lowest_v, float highest_v,
                                    float total_v, float amps, float celsius, uint8_t flags) {
  inside(pack).update_extremes(dt_ms, lowest_v, highest_v, total_v, amps, celsius, flags);
}

RESULT(cellgauge_pack_, cellgauge_pack_t, uint8_t, cells)
RESULT(cellgauge_pack_, cellgauge_pack_t, uint8_t, weakest_cell)
RESULT(cellgauge_pack_, cellgauge_pack_t, uint8_t, faulty_cell)
RESULT(cellgauge_pack_, cellgauge_pack_t, bool, has_cell_fault)
RESULT(cellgauge_pack_, cellgauge_pack_t, int, weakness)
RESULT(cellgauge_pack_, cellgauge_pack_t, int32_t, stranded_mah)
RESULT(cellgauge_pack_, cellgauge_pack_t, int32_t, spread_uv)

int32_t cellgauge_pack_total_uv(const cellgauge_pack_t* pack) { return inside(pack).total().cell_uv; }

void cellgauge_pack_save_record(const cellgauge_pack_t* pack, cellgauge_pack_record_t* record) {
  inside(pack).save(inside(record));
}

bool cellgauge_pack_restore_record(cellgauge_pack_t* pack, const cellgauge_pack_record_t* record) {
  return inside(pack).restore(inside(record));
}

// ---- A meter.

void cellgauge_meter_init(cellgauge_meter_t* meter) { new (Place{meter}) Meter(); }

void cellgauge_meter_step(cellgauge_meter_t* meter, const cellgauge_t* gauge, uint32_t dt_ms, int32_t cell_uv,
                          int32_t current_ua, uint8_t flags) {
  inside(meter).step(inside(gauge), {dt_ms, cell_uv, current_ua, 2500, flags});
}

void cellgauge_meter_step_pack(cellgauge_meter_t* meter, const cellgauge_pack_t* pack) {
  inside(meter).step(inside(pack));
}

void cellgauge_meter_sleep(cellgauge_meter_t* meter, uint32_t ms, int32_t current_ua) {
  inside(meter).sleep(ms, current_ua);
}

RESULT(cellgauge_meter_, cellgauge_meter_t, int32_t, power_mw)
RESULT(cellgauge_meter_, cellgauge_meter_t, uint64_t, in_mwh)
RESULT(cellgauge_meter_, cellgauge_meter_t, uint64_t, out_mwh)
RESULT(cellgauge_meter_, cellgauge_meter_t, int16_t, deepest_discharge_centi_percent)
RESULT(cellgauge_meter_, cellgauge_meter_t, int32_t, minutes_since_full)
RESULT(cellgauge_meter_, cellgauge_meter_t, int32_t, lowest_uv)
RESULT(cellgauge_meter_, cellgauge_meter_t, int32_t, highest_uv)

void cellgauge_meter_clear_history(cellgauge_meter_t* meter) { inside(meter).clear_history(); }

void cellgauge_meter_save(const cellgauge_meter_t* meter, cellgauge_meter_record_t* record) {
  inside(meter).save(inside(record));
}

bool cellgauge_meter_restore(cellgauge_meter_t* meter, const cellgauge_meter_record_t* record) {
  return inside(meter).restore(inside(record));
}

}  // extern "C"

#endif

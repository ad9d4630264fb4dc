// The library's C interface as private functions of the module, for gauge.py, which checks what they are
// given. Each takes a gauge's memory first. Only integers and bytes cross, so it does not matter which kind
// of float a board's MicroPython has.
#include <cellgauge_c.h>

#include "py/dynruntime.h"

// A pack of one cell gives the same bits as a gauge for one cell.
typedef struct {
  cellgauge_pack_t pack;
  cellgauge_meter_t meter;
} state_t;

typedef struct {
  cellgauge_meter_record_t meter;
  cellgauge_pack_record_t pack;
} records_t;

static void* content(mp_obj_t buffer, size_t size) {
  mp_buffer_info_t found;
  mp_get_buffer_raise(buffer, &found, MP_BUFFER_READ);
  if (found.len != size) mp_raise_ValueError("wrong length");
  return found.buf;
}

static state_t* state_in(mp_obj_t memory) { return content(memory, sizeof(state_t)); }
static cellgauge_pack_t* pack_in(mp_obj_t memory) { return &state_in(memory)->pack; }

// The whole of an int32_t, of which MicroPython's small integers lack a bit.
static int32_t whole(mp_obj_t number) { return (int32_t)mp_obj_get_int_truncated(number); }

static const cellgauge_model_t* family_at(mp_int_t index) {
#define IF_IT_IS(c_name, cpp_name, name) \
  if (index-- == 0) return &c_name;
  CELLGAUGE_EACH_FAMILY(IF_IT_IS)
  mp_raise_ValueError("no such family");
  return NULL;
}

// (memory, cells, family, mAh or None for the family as it stands, full mV, empty mV) -> why not, or None
static mp_obj_t start(size_t count, const mp_obj_t* given) {
  state_t* state = state_in(given[0]);
  const int cells = whole(given[1]);
  const cellgauge_model_t* family = family_at(whole(given[2]));
  cellgauge_meter_init(&state->meter);
  const int error = given[3] == mp_const_none
                        ? cellgauge_pack_init_model(&state->pack, cells, family)
                        : cellgauge_pack_init(&state->pack, cells, family, whole(given[3]), whole(given[4]),
                                              whole(given[5]));
  if (error == 0) return mp_const_none;
  const char* why = cellgauge_pack_problem(&state->pack);
  size_t length = 0;
  while (((const volatile char*)why)[length]) ++length;  // Or the compiler would call strlen.
  return mp_obj_new_str(why, length);
}
static MP_DEFINE_CONST_FUN_OBJ_VAR_BETWEEN(start_obj, 6, 6, start);

// In the order in which gauge.py unpacks them.
static mp_obj_t results(const state_t* state) {
  const cellgauge_pack_t* pack = &state->pack;
  const cellgauge_meter_t* meter = &state->meter;
  const int64_t numbers[] = {cellgauge_pack_soc_centi_percent(pack),
                             cellgauge_pack_bound_centi_percent(pack),
                             cellgauge_pack_capacity_mah(pack),
                             cellgauge_pack_health_centi_percent(pack),
                             cellgauge_pack_status(pack),
                             cellgauge_pack_has_cell_fault(pack),
                             cellgauge_pack_has_estimate(pack),
                             cellgauge_pack_usable_centi_percent(pack),
                             cellgauge_pack_remaining_mah(pack),
                             cellgauge_pack_minutes_to_empty(pack),
                             cellgauge_pack_minutes_to_full(pack),
                             cellgauge_pack_low(pack),
                             cellgauge_pack_cycles(pack),
                             cellgauge_pack_current_ua(pack),
                             cellgauge_pack_mismatch(pack),
                             cellgauge_meter_power_mw(meter) != CELLGAUGE_NO_POWER,
                             cellgauge_pack_total_uv(pack),
                             cellgauge_pack_usable_mwh(pack, meter),
                             cellgauge_meter_in_mwh(meter),
                             cellgauge_meter_out_mwh(meter),
                             cellgauge_meter_deepest_discharge_centi_percent(meter),
                             cellgauge_meter_minutes_since_full(meter),
                             cellgauge_meter_lowest_uv(meter),
                             cellgauge_meter_highest_uv(meter),
                             cellgauge_pack_weakest_cell(pack),
                             cellgauge_pack_weakness(pack),
                             cellgauge_pack_stranded_mah(pack),
                             cellgauge_pack_spread_uv(pack),
                             cellgauge_pack_faulty_cell(pack),
                             cellgauge_pack_usable_bound_centi_percent(pack)};
  return mp_obj_new_bytes((const byte*)numbers, sizeof numbers);
}

// (memory, ms, uA, centi-C, flags, total uV), and then nothing, or each cell's uV as an array, or the lowest
// and the highest cell's -> the results
static mp_obj_t step(size_t count, const mp_obj_t* given) {
  state_t* state = state_in(given[0]);
  cellgauge_pack_t* pack = &state->pack;
  const int32_t ms = whole(given[1]), ua = whole(given[2]), total_uv = whole(given[5]);
  const int16_t centi_c = whole(given[3]);
  const uint8_t flags = whole(given[4]);
  if (count == 6) {
    cellgauge_pack_step(pack, ms, total_uv, ua, centi_c, flags);
  } else if (count == 7) {
    const int32_t* cell_uv = content(given[6], cellgauge_pack_cells(pack) * sizeof(int32_t));
    cellgauge_pack_step_cells(pack, ms, cell_uv, ua, centi_c, flags);
  } else {
    cellgauge_pack_step_extremes(pack, ms, whole(given[6]), whole(given[7]), total_uv, ua, centi_c, flags);
  }
  cellgauge_meter_step_pack(&state->meter, pack);
  return results(state);
}
static MP_DEFINE_CONST_FUN_OBJ_VAR_BETWEEN(step_obj, 6, 8, step);

static mp_obj_t pass_time(mp_obj_t memory, mp_obj_t ms, mp_obj_t ua) {
  cellgauge_pack_sleep(pack_in(memory), whole(ms), whole(ua));
  cellgauge_meter_sleep(&state_in(memory)->meter, whole(ms), whole(ua));
  return mp_const_none;
}
static MP_DEFINE_CONST_FUN_OBJ_3(pass_time_obj, pass_time);

static mp_obj_t minutes_at_ua(mp_obj_t memory, mp_obj_t ua) {
  return mp_obj_new_int(cellgauge_pack_minutes_at_ua(pack_in(memory), &state_in(memory)->meter, whole(ua)));
}
static MP_DEFINE_CONST_FUN_OBJ_2(minutes_at_ua_obj, minutes_at_ua);

// The watts come as an array of one float.
static mp_obj_t minutes_at_watts(mp_obj_t memory, mp_obj_t watts) {
  const float* load_w = content(watts, sizeof(float));
  return mp_obj_new_int(cellgauge_pack_minutes_at_watts(pack_in(memory), &state_in(memory)->meter, *load_w));
}
static MP_DEFINE_CONST_FUN_OBJ_2(minutes_at_watts_obj, minutes_at_watts);

#define SETTING(name)                                     \
  static mp_obj_t name(mp_obj_t memory, mp_obj_t value) { \
    cellgauge_pack_##name(pack_in(memory), whole(value)); \
    return mp_const_none;                                 \
  }                                                       \
  static MP_DEFINE_CONST_FUN_OBJ_2(name##_obj, name)

SETTING(set_low_centi_percent);
SETTING(guess_soc_centi_percent);
SETTING(set_soc_centi_percent);
SETTING(set_charger);
SETTING(set_tail_current_ua);
SETTING(set_sensor_offset_ua);

static mp_obj_t forget(mp_obj_t memory) {
  cellgauge_pack_forget(pack_in(memory));
  return mp_const_none;
}
static MP_DEFINE_CONST_FUN_OBJ_1(forget_obj, forget);

static mp_obj_t clear_history(mp_obj_t memory) {
  cellgauge_meter_clear_history(&state_in(memory)->meter);
  return mp_const_none;
}
static MP_DEFINE_CONST_FUN_OBJ_1(clear_history_obj, clear_history);

static mp_obj_t save(mp_obj_t memory) {
  cellgauge_snapshot_t snapshot;
  cellgauge_pack_save(pack_in(memory), &snapshot);
  return mp_obj_new_bytes(snapshot.bytes, sizeof snapshot);
}
static MP_DEFINE_CONST_FUN_OBJ_1(save_obj, save);

static mp_obj_t resume(mp_obj_t memory, mp_obj_t snapshot) {
  return mp_obj_new_bool(
      cellgauge_pack_resume(pack_in(memory), content(snapshot, sizeof(cellgauge_snapshot_t))));
}
static MP_DEFINE_CONST_FUN_OBJ_2(resume_obj, resume);

static mp_obj_t restore(mp_obj_t memory, mp_obj_t snapshot) {
  return mp_obj_new_bool(
      cellgauge_pack_restore(pack_in(memory), content(snapshot, sizeof(cellgauge_snapshot_t))));
}
static MP_DEFINE_CONST_FUN_OBJ_2(restore_obj, restore);

static mp_obj_t save_records(mp_obj_t memory) {
  records_t records;
  cellgauge_meter_save(&state_in(memory)->meter, &records.meter);
  cellgauge_pack_save_record(pack_in(memory), &records.pack);
  return mp_obj_new_bytes((const byte*)&records, sizeof records);
}
static MP_DEFINE_CONST_FUN_OBJ_1(save_records_obj, save_records);

// A pack takes only a record of its own count of cells. One that no count would take is damaged.
static bool is_whole(const cellgauge_pack_record_t* record) {
  cellgauge_pack_t trial;
  for (int cells = 1; cells <= CELLGAUGE_MOST_CELLS; ++cells) {
    cellgauge_pack_init_model(&trial, cells, family_at(0));
    if (cellgauge_pack_restore_record(&trial, record)) return true;
  }
  return false;
}

static mp_obj_t restore_records(mp_obj_t memory, mp_obj_t bytes) {
  const records_t* records = content(bytes, sizeof(records_t));
  state_t* state = state_in(memory);
  if (!is_whole(&records->pack) || !cellgauge_meter_restore(&state->meter, &records->meter))
    return mp_const_false;
  cellgauge_pack_restore_record(&state->pack, &records->pack);
  return mp_const_true;
}
static MP_DEFINE_CONST_FUN_OBJ_2(restore_records_obj, restore_records);

mp_obj_t mpy_init(mp_obj_fun_bc_t* self, size_t n_args, size_t n_kw, mp_obj_t* args) {
  MP_DYNRUNTIME_INIT_ENTRY

#define NAME_AND_SPACE(c_name, cpp_name, name) name " "
  static const char families[] = CELLGAUGE_EACH_FAMILY(NAME_AND_SPACE);
  mp_store_global(MP_QSTR__FAMILY_NAMES, mp_obj_new_str(families, sizeof families - 1));
  mp_store_global(MP_QSTR__MEMORY_BYTES, mp_obj_new_int(sizeof(state_t)));
  mp_store_global(MP_QSTR__MOST_CELLS, mp_obj_new_int(CELLGAUGE_MOST_CELLS));
  mp_store_global(MP_QSTR__start, MP_OBJ_FROM_PTR(&start_obj));
  mp_store_global(MP_QSTR__step, MP_OBJ_FROM_PTR(&step_obj));
  mp_store_global(MP_QSTR__pass_time, MP_OBJ_FROM_PTR(&pass_time_obj));
  mp_store_global(MP_QSTR__minutes_at_ua, MP_OBJ_FROM_PTR(&minutes_at_ua_obj));
  mp_store_global(MP_QSTR__minutes_at_watts, MP_OBJ_FROM_PTR(&minutes_at_watts_obj));
  mp_store_global(MP_QSTR__set_low_centi_percent, MP_OBJ_FROM_PTR(&set_low_centi_percent_obj));
  mp_store_global(MP_QSTR__guess_soc_centi_percent, MP_OBJ_FROM_PTR(&guess_soc_centi_percent_obj));
  mp_store_global(MP_QSTR__set_soc_centi_percent, MP_OBJ_FROM_PTR(&set_soc_centi_percent_obj));
  mp_store_global(MP_QSTR__set_charger, MP_OBJ_FROM_PTR(&set_charger_obj));
  mp_store_global(MP_QSTR__set_tail_current_ua, MP_OBJ_FROM_PTR(&set_tail_current_ua_obj));
  mp_store_global(MP_QSTR__set_sensor_offset_ua, MP_OBJ_FROM_PTR(&set_sensor_offset_ua_obj));
  mp_store_global(MP_QSTR__forget, MP_OBJ_FROM_PTR(&forget_obj));
  mp_store_global(MP_QSTR__clear_history, MP_OBJ_FROM_PTR(&clear_history_obj));
  mp_store_global(MP_QSTR__save, MP_OBJ_FROM_PTR(&save_obj));
  mp_store_global(MP_QSTR__resume, MP_OBJ_FROM_PTR(&resume_obj));
  mp_store_global(MP_QSTR__restore, MP_OBJ_FROM_PTR(&restore_obj));
  mp_store_global(MP_QSTR__save_records, MP_OBJ_FROM_PTR(&save_records_obj));
  mp_store_global(MP_QSTR__restore_records, MP_OBJ_FROM_PTR(&restore_records_obj));

  MP_DYNRUNTIME_INIT_EXIT
}

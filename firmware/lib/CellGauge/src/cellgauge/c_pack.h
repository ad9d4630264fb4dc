// `PackGauge` for C: a gauge for cells in series. Include <cellgauge_c.h>, and not this file.
#pragma once

// The label or the model is that of one cell, or of one group in parallel. Both return 0, or one of
// CELLGAUGE_BAD_...
int cellgauge_pack_init(cellgauge_pack_t* pack, int cells, const cellgauge_model_t* family,
                        int32_t capacity_mah, int32_t full_mv, int32_t empty_mv);
int cellgauge_pack_init_model(cellgauge_pack_t* pack, int cells, const cellgauge_model_t* model);

// ---- Readings of each cell. The array has a voltage for every cell, and 0 or NAN for one that is missing.

void cellgauge_pack_step_cells(cellgauge_pack_t* pack, uint32_t dt_ms, const int32_t* cell_uv,
                               int32_t current_ua, int16_t temperature_centi_c, uint8_t flags);
void cellgauge_pack_update_cells(cellgauge_pack_t* pack, uint32_t dt_ms, const float* cell_volts, float amps,
                                 float celsius, uint8_t flags);

// ---- Readings of the lowest and the highest cell. A total that is not known is 0 or NAN.

void cellgauge_pack_step_extremes(cellgauge_pack_t* pack, uint32_t dt_ms, int32_t lowest_uv,
                                  int32_t highest_uv, int32_t total_uv, int32_t current_ua,
                                  int16_t temperature_centi_c, uint8_t flags);
void cellgauge_pack_update_extremes(cellgauge_pack_t* pack, uint32_t dt_ms, float lowest_v, float highest_v,
                                    float total_v, float amps, float celsius, uint8_t flags);

// ---- What is known of the cells. They count from 1, and 0 stands for none.

uint8_t cellgauge_pack_cells(const cellgauge_pack_t* pack);
uint8_t cellgauge_pack_weakest_cell(const cellgauge_pack_t* pack);
uint8_t cellgauge_pack_faulty_cell(const cellgauge_pack_t* pack);
bool cellgauge_pack_has_cell_fault(const cellgauge_pack_t* pack);
int cellgauge_pack_weakness(const cellgauge_pack_t* pack);
int32_t cellgauge_pack_stranded_mah(const cellgauge_pack_t* pack);  // Or CELLGAUGE_NO_ESTIMATE.
int32_t cellgauge_pack_spread_uv(const cellgauge_pack_t* pack);     // Or CELLGAUGE_NO_ESTIMATE.
int32_t cellgauge_pack_total_uv(const cellgauge_pack_t* pack);      // Of the latest reading.

// A record keeps that beside the snapshot. Restore it after the snapshot.
void cellgauge_pack_save_record(const cellgauge_pack_t* pack, cellgauge_pack_record_t* record);
bool cellgauge_pack_restore_record(cellgauge_pack_t* pack, const cellgauge_pack_record_t* record);

// ---- The rest are as for one cell, in cellgauge_c.h. A reading's voltage is the whole pack's.

int cellgauge_pack_label_error(const cellgauge_pack_t* pack);
void cellgauge_pack_step(cellgauge_pack_t* pack, uint32_t dt_ms, int32_t total_uv, int32_t current_ua,
                         int16_t temperature_centi_c, uint8_t flags);
void cellgauge_pack_update(cellgauge_pack_t* pack, uint32_t dt_ms, float total_v, float amps, float celsius,
                           uint8_t flags);
void cellgauge_pack_update_voltage(cellgauge_pack_t* pack, uint32_t dt_ms, float total_v, float celsius,
                                   uint8_t flags);
void cellgauge_pack_sleep(cellgauge_pack_t* pack, uint32_t ms, int32_t current_ua);
void cellgauge_pack_sleep_amps(cellgauge_pack_t* pack, uint32_t ms, float amps);
bool cellgauge_pack_has_estimate(const cellgauge_pack_t* pack);
int16_t cellgauge_pack_usable_centi_percent(const cellgauge_pack_t* pack);
int32_t cellgauge_pack_remaining_mah(const cellgauge_pack_t* pack);
int16_t cellgauge_pack_soc_centi_percent(const cellgauge_pack_t* pack);
int16_t cellgauge_pack_bound_centi_percent(const cellgauge_pack_t* pack);
int16_t cellgauge_pack_usable_bound_centi_percent(const cellgauge_pack_t* pack);
int32_t cellgauge_pack_minutes_to_empty(const cellgauge_pack_t* pack);
int32_t cellgauge_pack_minutes_to_full(const cellgauge_pack_t* pack);
uint32_t cellgauge_pack_capacity_mah(const cellgauge_pack_t* pack);
uint16_t cellgauge_pack_health_centi_percent(const cellgauge_pack_t* pack);
uint32_t cellgauge_pack_cycles(const cellgauge_pack_t* pack);
int32_t cellgauge_pack_current_ua(const cellgauge_pack_t* pack);
bool cellgauge_pack_low(const cellgauge_pack_t* pack);
uint8_t cellgauge_pack_status(const cellgauge_pack_t* pack);
int cellgauge_pack_mismatch(const cellgauge_pack_t* pack);
const char* cellgauge_pack_problem(const cellgauge_pack_t* pack);
float cellgauge_pack_usable_percent(const cellgauge_pack_t* pack);
float cellgauge_pack_soc_percent(const cellgauge_pack_t* pack);
float cellgauge_pack_bound_percent(const cellgauge_pack_t* pack);
float cellgauge_pack_usable_bound_percent(const cellgauge_pack_t* pack);
float cellgauge_pack_health_percent(const cellgauge_pack_t* pack);
float cellgauge_pack_amps(const cellgauge_pack_t* pack);
void cellgauge_pack_set_low_centi_percent(cellgauge_pack_t* pack, int16_t centi_percent);
bool cellgauge_pack_set_low_percent(cellgauge_pack_t* pack, float percent);
bool cellgauge_pack_guess_soc_centi_percent(cellgauge_pack_t* pack, int32_t centi_percent);
bool cellgauge_pack_guess_soc_percent(cellgauge_pack_t* pack, float percent);
bool cellgauge_pack_set_soc_centi_percent(cellgauge_pack_t* pack, int32_t centi_percent);
bool cellgauge_pack_set_soc_percent(cellgauge_pack_t* pack, float percent);
void cellgauge_pack_forget(cellgauge_pack_t* pack);
void cellgauge_pack_set_charger(cellgauge_pack_t* pack, int state);
void cellgauge_pack_set_tail_current_ua(cellgauge_pack_t* pack, int32_t current_ua);
void cellgauge_pack_set_sensor_offset_ua(cellgauge_pack_t* pack, int32_t worst_offset_ua);
void cellgauge_pack_save(const cellgauge_pack_t* pack, cellgauge_snapshot_t* snapshot);
bool cellgauge_pack_resume(cellgauge_pack_t* pack, const cellgauge_snapshot_t* snapshot);
bool cellgauge_pack_restore(cellgauge_pack_t* pack, const cellgauge_snapshot_t* snapshot);

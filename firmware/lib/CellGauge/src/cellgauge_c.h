// CellGauge for C99. Each function is the method of the same name in README.md, and gives the same bits.
// You own all the memory. Nothing here uses a heap, I/O or a clock, and no pointer may be null.
#pragma once

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#include "cellgauge/c_types.h"
// The types come first.
#include "cellgauge/c_families.h"
#include "cellgauge/c_meter.h"
#include "cellgauge/c_pack.h"

// ---- Starting. Call one of the first two before any other function.

// Takes a family, such as `&cellgauge_li_ion`, and one cell's label. A voltage of 0 stands for the family's
// own. Returns 0, or one of CELLGAUGE_BAD_..., after which the gauge never gives an estimate.
int cellgauge_init(cellgauge_t* gauge, const cellgauge_model_t* family, int32_t capacity_mah, int32_t full_mv,
                   int32_t empty_mv);
// Takes a model as it stands, such as one that was fitted to your cell.
void cellgauge_init_model(cellgauge_t* gauge, const cellgauge_model_t* model);
int cellgauge_label_error(const cellgauge_t* gauge);

// ---- Readings. `dt_ms` is the time since the last one, less any sleep. Positive current charges.

void cellgauge_step(cellgauge_t* gauge, uint32_t dt_ms, int32_t cell_uv, int32_t current_ua,
                    int16_t temperature_centi_c, uint8_t flags);
// NAN is a failed reading.
void cellgauge_update(cellgauge_t* gauge, uint32_t dt_ms, float volts, float amps, float celsius,
                      uint8_t flags);
void cellgauge_update_voltage(cellgauge_t* gauge, uint32_t dt_ms, float volts, float celsius, uint8_t flags);
// Time in which nothing was measured, while about this current flowed.
void cellgauge_sleep(cellgauge_t* gauge, uint32_t ms, int32_t current_ua);
void cellgauge_sleep_amps(cellgauge_t* gauge, uint32_t ms, float amps);

// ---- Results. A charge or a bound is CELLGAUGE_NO_ESTIMATE, or NAN, until there is one.

bool cellgauge_has_estimate(const cellgauge_t* gauge);
int16_t cellgauge_usable_centi_percent(const cellgauge_t* gauge);
int32_t cellgauge_remaining_mah(const cellgauge_t* gauge);
int16_t cellgauge_soc_centi_percent(const cellgauge_t* gauge);
int16_t cellgauge_bound_centi_percent(const cellgauge_t* gauge);
int16_t cellgauge_usable_bound_centi_percent(const cellgauge_t* gauge);
int32_t cellgauge_minutes_to_empty(const cellgauge_t* gauge);  // Or CELLGAUGE_NO_TIME.
int32_t cellgauge_minutes_to_full(const cellgauge_t* gauge);   // Or CELLGAUGE_NO_TIME.
uint32_t cellgauge_capacity_mah(const cellgauge_t* gauge);
uint16_t cellgauge_health_centi_percent(const cellgauge_t* gauge);
uint32_t cellgauge_cycles(const cellgauge_t* gauge);
int32_t cellgauge_current_ua(const cellgauge_t* gauge);
bool cellgauge_low(const cellgauge_t* gauge);
uint8_t cellgauge_status(const cellgauge_t* gauge);
int cellgauge_mismatch(const cellgauge_t* gauge);
const char* cellgauge_problem(const cellgauge_t* gauge);  // What is wrong, in a few words, or NULL.

float cellgauge_usable_percent(const cellgauge_t* gauge);
float cellgauge_soc_percent(const cellgauge_t* gauge);
float cellgauge_bound_percent(const cellgauge_t* gauge);
float cellgauge_usable_bound_percent(const cellgauge_t* gauge);
float cellgauge_health_percent(const cellgauge_t* gauge);
float cellgauge_amps(const cellgauge_t* gauge);

// ---- Settings. One that returns false was given less than 0 or more than 100%, and did nothing.

void cellgauge_set_low_centi_percent(cellgauge_t* gauge, int16_t centi_percent);
bool cellgauge_set_low_percent(cellgauge_t* gauge, float percent);
bool cellgauge_guess_soc_centi_percent(cellgauge_t* gauge, int32_t centi_percent);
bool cellgauge_guess_soc_percent(cellgauge_t* gauge, float percent);
bool cellgauge_set_soc_centi_percent(cellgauge_t* gauge, int32_t centi_percent);
bool cellgauge_set_soc_percent(cellgauge_t* gauge, float percent);
void cellgauge_forget(cellgauge_t* gauge);

// What the hardware does, if you know. No snapshot holds these. A state that is not a CELLGAUGE_CHARGER_...
// is taken as unknown.
void cellgauge_set_charger(cellgauge_t* gauge, int state);
void cellgauge_set_tail_current_ua(cellgauge_t* gauge, int32_t current_ua);
void cellgauge_set_sensor_offset_ua(cellgauge_t* gauge, int32_t worst_offset_ua);

// ---- Deep sleep and loss of power. A snapshot that is blank, damaged or foreign gives false, and no change.

void cellgauge_save(const cellgauge_t* gauge, cellgauge_snapshot_t* snapshot);
// Carries on where `cellgauge_save` left off. Say next how long the sleep was.
bool cellgauge_resume(cellgauge_t* gauge, const cellgauge_snapshot_t* snapshot);
// Carries on after an unknown time. The next reading checks the charge.
bool cellgauge_restore(cellgauge_t* gauge, const cellgauge_snapshot_t* snapshot);

#ifdef __cplusplus
}
#endif

// All that packs and energy know of the cell's model. They look inside a gauge only through this file.
#pragma once

#include <stdint.h>

#include "label.h"
#include "model.h"
#include "q24.h"
#include "supervisor.h"

namespace cellgauge {
namespace cell_curve {

constexpr int16_t kAll = 10000;  // A whole charge, in hundredths of a percent.

template <class Gauge>
const Model& model_of(const Gauge& gauge) {
  return gauge.core().model();
}

// What 100% of usable charge stands for.
template <class Gauge>
int32_t usable_capacity_mah(const Gauge& gauge) {
  return static_cast<int32_t>(gauge.core().usable_capacity_mah());
}

// Whether the next reading starts from a charge that the caller has set.
template <class Gauge>
bool has_been_set(const Gauge& gauge) {
  return gauge.state().mode == kSetByUser;
}

inline int32_t microvolts(int32_t q24_volts) { return q24::multiply(q24_volts, 1000000); }
inline int32_t empty_uv(const Model& model) { return microvolts(model.empty_v); }
inline int32_t full_uv(const Model& model) { return microvolts(model.full_v); }

// Whether a cell of this kind can have this voltage.
inline bool is_possible(const Model& model, int32_t cell_uv) {
  return cell_uv > model.lowest_uv && cell_uv < model.highest_uv;
}

// The voltage at this SOC and 25 C: rested, or under a light load.
CELLGAUGE_ONE_COPY inline int32_t uv_at(const Model& model, int16_t centi_percent, bool loaded) {
  const Fixed soc = Fixed(centi_percent * (raw(kFullSoc) / kAll));
  const Fixed in_tables = Fixed(model.soc_origin) + Fixed(model.soc_scale) * soc;
  return microvolts(raw(labelling::voltage_at(model, in_tables, loaded)));
}

// The voltage that the gauge's SOC and learned resistances give under the latest load, less hysteresis.
template <class Gauge>
int32_t expected_uv(const Gauge& gauge) {
  return uv_at(model_of(gauge), gauge.soc_centi_percent(), false) +
         microvolts(raw(gauge.state().watch.usual_drop_v));
}

// The reverse of `uv_at`, to a tenth of a percent.
CELLGAUGE_ONE_COPY inline int16_t centi_percent_at(const Model& model, int32_t cell_uv, bool loaded) {
  int16_t found = 0;
  for (int16_t stride = 5120; stride >= 10; stride /= 2) {
    const int16_t trial = static_cast<int16_t>(found + stride);
    if (trial <= kAll && uv_at(model, trial, loaded) < cell_uv) found = trial;
  }
  return found;
}

}  // namespace cell_curve
}  // namespace cellgauge

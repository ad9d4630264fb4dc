// The model as the filter sees it: curves over an SOC from 0 to 1, and every threshold that depends on the
// chemistry. The thresholds are read from the curves, so no other file knows one chemistry from another.
#pragma once

#include <stdint.h>

#include "model.h"
#include "number.h"

namespace cellgauge {

constexpr int16_t kRoomCentiC = 2500;
constexpr Fixed kChargerToleranceV = fixed(0.047);  // Chargers and calibrated sensors are good to about 1%.
constexpr Fixed kCutOffMarginV = fixed(0.02);
constexpr Fixed kFlatV = fixed(0.07);   // A flat curve rises less than this from half to three quarters.
constexpr Fixed kTopSoc = fixed(0.05);  // The top of the curve is this much of it.

struct Traits {
  Fixed unlike;       // One for a family, and near zero for a model of this very cell.
  Fixed top_slope_v;  // For each whole SOC, up to the charger's voltage.
  Fixed slack_v;      // The top is so steep that a charger may be this far from the full voltage.
  Fixed middle_v;
  Fixed cut_off_v;
};

struct Cell : Model, Traits {
  CELLGAUGE_ONE_COPY void prepare() {
    unlike = share_of(squared(Fixed(resistance_share) * fixed(2.5)));
    const Fixed top_v = -over_full_v(ocv(kOne - kTopSoc));
    top_slope_v = at_least(top_v / kTopSoc, kOne);
    middle_v = ocv(fixed(0.5));
    const bool is_flat = ocv(fixed(0.75)) - middle_v < kFlatV;
    slack_v = is_flat ? half(positive_part(top_v)) : kZero;
    cut_off_v = Fixed(empty_v) + kCutOffMarginV;
  }

  // Whether the curve is flat up to a steep top, as LiFePO4's is.
  CELLGAUGE_ONE_COPY bool flat() const { return slack_v != kZero; }

  CELLGAUGE_IN_LINE bool could_give(int32_t cell_uv) const {
    return cell_uv > lowest_uv && cell_uv < highest_uv;
  }

  // How far a voltage is above the full one.
  CELLGAUGE_IN_LINE Fixed over_full_v(Fixed volts) const { return volts - Fixed(full_v); }

  // Between a constant for a model of this very cell and one for a family.
  CELLGAUGE_ONE_COPY Fixed between(Fixed own, Fixed family) const { return (family - own) * unlike + own; }

  // Fills in the tables, and returns the OCV.
  CELLGAUGE_ONE_COPY Fixed look_up(Fixed soc, const Place& temperature, Fixed* values) const {
    tables_at(*this, table_soc(soc), temperature, values);
    // Between narrower limits the capacity is less, and so 1C is a smaller current.
    for (uint8_t table = kR0; table <= kR2; ++table) multiply_by(Fixed(soc_scale), values[table]);
    return ocv(soc);
  }

  CELLGAUGE_ONE_COPY Fixed ocv(Fixed soc) const { return ocv_at(*this, table_soc(soc)); }

  // The OCV's slope, as a chord that reaches so far to each side.
  CELLGAUGE_ONE_COPY Fixed slope_v(Fixed soc, Fixed reach) const {
    const Fixed low = share_of(soc - reach);
    const Fixed high = share_of(soc + reach);
    return (ocv(high) - ocv(low)) / (high - low);
  }

  // The root is applied twice, because no single factor spans every size of cell.
  CELLGAUGE_ONE_COPY Fixed c_rate_of(int32_t current_ua) const {
    return Fixed(root_c_rate_per_ua) * (Fixed(root_c_rate_per_ua) * Fixed(current_ua));
  }
  CELLGAUGE_ONE_COPY int32_t ua_of(Fixed c_rate) const {
    return raw(c_rate * Fixed(root_ua_per_c_rate) * Fixed(root_ua_per_c_rate));
  }

 private:
  CELLGAUGE_ONE_COPY int32_t table_soc(Fixed soc) const {
    return raw(Fixed(soc_origin) + Fixed(soc_scale) * (share_of(soc) * kFullSoc));
  }
};

}  // namespace cellgauge

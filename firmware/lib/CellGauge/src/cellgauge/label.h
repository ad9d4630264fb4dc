// Fits a model to a cell's label at run time, as `cellgauge model` does on a computer.
#pragma once

#include <stdint.h>

#include "model.h"
#include "number.h"

namespace cellgauge {

enum LabelError : uint8_t {
  kLabelOk,
  kBadCapacity,      // It must be from 5 to 2,000,000 mAh.
  kBadFullVoltage,   // It is far from the family's. A label's 3.7 V is not the charger's voltage.
  kBadEmptyVoltage,  // It is not below the full voltage, or so low that it ruins a cell.
  kBadVoltageRange   // Less than a fifth of the family's charge lies between the two.
};

inline const char* describe(LabelError error) {
  return error == kBadCapacity       ? "bad label capacity"
         : error == kBadFullVoltage  ? "bad full voltage"
         : error == kBadEmptyVoltage ? "bad empty voltage"
                                     : "full and empty too close";
}

// A voltage of zero stands for the model's own.
struct Label {
  int32_t capacity_uah;
  Fixed full_v;
  Fixed empty_v;
};

namespace labelling {

constexpr int32_t kLeastUah = 5000, kMostUah = 2000000000;
constexpr Fixed kSlackV =
    millionths(100);  // So that rounding does not decide a label that is just on a limit.
constexpr Fixed kMostAboveFullV = Fixed(raw(ratio(1, 10)) + raw(kSlackV)),
                kMostBelowFullV = Fixed(raw(ratio(3, 10)) + raw(kSlackV));
constexpr Fixed kLeastEmptyShare =
    ratio(51998, 100000);  // Of the full voltage. A lithium cell is harmed below.
constexpr Fixed kLeastWindowShare = ratio(1, 5);
constexpr Fixed kRatingCRate = ratio(1, 20);        // The capacity is what so light a load can draw.
constexpr Fixed kChargerOverRestV = ratio(2, 100);  // A cell rests so far below a charger that stopped short.
constexpr Fixed kPlausibleAboveFullV = ratio(1, 2);

// At 25 C: rested, or under the rating's load.
CELLGAUGE_ONE_COPY inline Fixed voltage_at(const Model& model, Fixed soc, bool loaded) {
  Fixed tables[kLookUps];
  tables_at(model, raw(soc), locate_temperature(model, 2500), tables);
  if (loaded) {
    const Fixed drop_v = (tables[kR0] + tables[kR1] + tables[kR2]) * kRatingCRate + tables[kHysteresis];
    add_to(-drop_v, tables[kShift]);
  }
  return ocv_at(model, raw(soc)) + tables[kShift];
}

// The highest SOC that is below this voltage, or zero.
CELLGAUGE_ONE_COPY inline Fixed soc_at(const Model& model, Fixed volts, bool loaded) {
  Fixed soc = kZero;
  for (Fixed stride = half(kFullSoc); stride != kZero; stride = half(stride)) {
    if (voltage_at(model, soc + stride, loaded) < volts) soc = soc + stride;
  }
  return soc;
}

// By Newton's method from above, since `square_root` is too coarse.
inline Fixed exact_root(Fixed value) {
  Fixed root = ratio(6);
  for (uint8_t pass = 0; pass < 16; ++pass) root = half(root + value / root);
  return root;
}

// A family may have a label already. An end that this label does not move stays where that one put it.
CELLGAUGE_OPERATOR LabelError apply(Model& model, const Model& family, const Label& label) {
  const Fixed top_v = known(family.full_v), bottom_v = known(family.empty_v);
  const Fixed full_v = label.full_v != kZero ? label.full_v : top_v;
  const Fixed empty_v = label.empty_v != kZero ? label.empty_v : bottom_v;
  if (label.capacity_uah < kLeastUah || label.capacity_uah > kMostUah) return kBadCapacity;
  if (full_v < top_v - kMostBelowFullV || full_v > top_v + kMostAboveFullV) return kBadFullVoltage;
  if (empty_v >= full_v || (empty_v < bottom_v - kSlackV && empty_v < top_v * kLeastEmptyShare))
    return kBadEmptyVoltage;

  const Fixed lowest = label.empty_v != kZero ? soc_at(model, empty_v, true) : known(family.soc_origin);
  Fixed highest = known(family.soc_origin) + Fixed(50 * raw(known(family.soc_scale)));
  if (full_v < top_v - kSlackV) {
    highest =
        soc_at(model, full_v - at_most(top_v - voltage_at(model, highest, false), kChargerOverRestV), false);
  }
  const Fixed share = (highest - lowest) / kFullSoc;
  if (share < kLeastWindowShare) return kBadVoltageRange;

  model.soc_origin = raw(lowest);
  model.soc_scale = raw(share);
  model.full_v = raw(full_v);
  model.empty_v = raw(empty_v);
  model.lowest_uv = q24::multiply(raw(voltage_at(model, lowest, false)), 1000000 / 2);
  model.highest_uv = q24::multiply(raw(full_v + kPlausibleAboveFullV), 1000000);
  model.capacity_uah = label.capacity_uah;
  const Fixed root = exact_root(Fixed(label.capacity_uah));
  model.root_ua_per_c_rate = raw(root);
  model.root_c_rate_per_ua = raw(reciprocal(root));
  return kLabelOk;
}

}  // namespace labelling

// Changes `model`, which is `family`'s copy in RAM. After an error it takes no voltage for a cell's, so that
// no estimate is ever made. It is in line so that a constant label is checked by the compiler.
CELLGAUGE_OPERATOR LabelError apply_label(Model& model, const Model& family, const Label& label) {
  const LabelError error = labelling::apply(by_pointer(model), family, label);
  if (error != kLabelOk) model.highest_uv = 0;
  return error;
}

}  // namespace cellgauge

// The cell model as `cellgauge headers` writes it, and look-ups in it. Both builds look up in integers.
#pragma once

#include <stdint.h>
#include <string.h>

#include "number.h"

#define CELLGAUGE_MODEL_FORMAT 1
// Grows when fields are added. A header from an earlier one still compiles.
#define CELLGAUGE_MODEL_REVISION 2

#ifdef __AVR__
#include <avr/pgmspace.h>
#define CELLGAUGE_PROGMEM PROGMEM
#else
#define CELLGAUGE_PROGMEM
#endif

namespace cellgauge {

// The tables' SOC runs from 0 to 50.
constexpr Fixed kFullSoc = ratio(50);

struct Knot {
  int32_t at;
  int32_t per_width;  // One over the distance to the next knot.
};

struct Axis {
  const Knot* knots;
  uint8_t spans;  // One fewer than the knots.
};

// Voltages, and resistances in volts per C-rate.
enum Table : uint8_t { kShift, kR0, kR1, kR2, kHysteresis, kInstantHysteresis, kResidual, kTables };
// The model's uncertainty, which is looked up with the tables.
enum Spread : uint8_t { kOcvSpread = kTables, kShapeSpread, kLookUps };

// The rested voltage at empty, held to the usual cut-offs of cobalt, nickel and manganese cells or of
// LiFePO4.
constexpr Fixed held(Fixed value, Fixed low, Fixed high) {
  return value < low ? low : value > high ? high : value;
}
constexpr Fixed usual_empty_v(Fixed rested_v, Fixed full_v) {
  return full_v > ratio(38, 10)   ? held(rested_v, ratio(5, 2), ratio(3))
         : full_v > ratio(32, 10) ? held(rested_v, ratio(2), ratio(5, 2))
                                  : rested_v;
}

// Fields are Q24 unless their names give a unit.
struct Model {
  Axis ocv_axis;
  const int32_t* ocv;  // Each segment's coefficients in volts, highest power first, for x from -1 to 1.
  uint8_t ocv_terms;
  Axis soc_axis;
  Axis temperature_axis;  // Hundredths of a degree, shifted left by 15.
  const int16_t* tables;  // [temperature][SOC][Table], with 13 fraction bits.
  const int32_t* rates;   // [temperature][branch]: how many time constants pass in 2^16 ms.
  int32_t capacity_uah;
  int32_t root_c_rate_per_ua;  // Applied twice: no single Q24 factor spans every size of cell.
  int32_t root_ua_per_c_rate;
  int32_t coulombic_efficiency;
  int32_t hysteresis_rate;  // Per 2^16 ms at 1C.
  int32_t lowest_uv;        // Beyond these, no cell is connected.
  int32_t highest_uv;
  int32_t full_v;          // The charger's.
  int32_t empty_v;         // Where the device stops.
  int32_t capacity_share;  // This and the next three say how far the real cell may differ, one sigma.
  int32_t resistance_share;
  int32_t light_load_v;
  int32_t charging_v;
  int32_t soc_origin;  // The gauge's SOC is looked up at `soc_origin + soc_scale * SOC`.
  int32_t soc_scale;
  const int16_t* spreads;  // [SOC][Spread], with 13 fraction bits; or null.

  Model() = default;  // cppcheck-suppress uninitMemberVar
  // The defaults are for a header of revision 1.
  constexpr Model(Axis ocv_knots, const int32_t* ocv_segments, uint8_t terms, Axis soc_knots,
                  Axis temperature_knots, const int16_t* table_nodes, const int32_t* branch_rates,
                  int32_t uah, int32_t root_per_ua, int32_t root_ua, int32_t efficiency, int32_t hysteresis,
                  int32_t low_uv, int32_t high_uv, int32_t full, int32_t empty = 0,
                  int32_t capacity = 1845494, int32_t resistance = 1677722, int32_t light_load = 83886,
                  int32_t charging = 0, int32_t origin = 0, int32_t scale = q24::kOne,
                  const int16_t* spread_nodes = nullptr)
      : ocv_axis(ocv_knots),
        ocv(ocv_segments),
        ocv_terms(terms),
        soc_axis(soc_knots),
        temperature_axis(temperature_knots),
        tables(table_nodes),
        rates(branch_rates),
        capacity_uah(uah),
        root_c_rate_per_ua(root_per_ua),
        root_ua_per_c_rate(root_ua),
        coulombic_efficiency(efficiency),
        hysteresis_rate(hysteresis),
        lowest_uv(low_uv),
        highest_uv(high_uv),
        full_v(full),
        empty_v(empty ? empty : raw(usual_empty_v(millionths(2 * low_uv), Fixed(full)))),
        capacity_share(capacity),
        resistance_share(resistance),
        light_load_v(light_load),
        charging_v(charging),
        soc_origin(origin),
        soc_scale(scale),
        spreads(spread_nodes) {}
};

#ifdef __AVR__
// It has a name of its own, because avr-gcc 7 warns of an overload that is `noinline` among inline ones.
CELLGAUGE_ONE_COPY inline int32_t stored_word(const void* word) {
  return static_cast<int32_t>(pgm_read_dword(word));
}
inline int16_t stored(const int16_t& value) { return static_cast<int16_t>(pgm_read_word(&value)); }
inline int32_t stored(const int32_t& value) { return stored_word(&value); }
inline Fixed stored(const Fixed& value) { return Fixed(stored_word(&value)); }
inline uint8_t stored(const uint8_t& value) { return pgm_read_byte(&value); }
inline uint16_t stored(const uint16_t& value) { return pgm_read_word(&value); }
inline void copy_stored(void* to, const void* from, size_t size) { memcpy_P(to, from, size); }
#else
template <class T>
T stored(const T& value) {
  return value;
}
inline void copy_stored(void* to, const void* from, size_t size) { memcpy(to, from, size); }
#endif

// The same as `stored`, but the compiler may read it, and then work out what follows from it.
CELLGAUGE_OPERATOR Fixed known(const int32_t& value) {
  return Fixed(__builtin_constant_p(value) ? value : stored(value));
}

inline void fetch(Model& copy, const Model* model) { copy_stored(&copy, model, sizeof copy); }

// From here on a `Model` is a copy in RAM, while the arrays that it points to stay in flash.

struct Place {
  uint8_t span;
  Fixed fraction;
};

#ifndef __AVR_HAVE_MUL__

// Finds the span that a value lies in, and returns how far along it.
inline Fixed locate(int32_t value, const Axis& axis, uint8_t& span) {
  const Knot* knots = axis.knots;
  unsigned low = 0, high = axis.spans;
  while (high - low > 1) {
    const unsigned middle = (low + high) / 2;
    (value < stored(knots[middle].at) ? high : low) = middle;
  }
  span = static_cast<uint8_t>(low);
  return share_of(Fixed(value - stored(knots[low].at)) * Fixed(stored(knots[low].per_width)));
}

inline Place locate_temperature(const Model& model, int16_t centi_c) {
  Place place;
  place.fraction = locate(centi_c * INT32_C(32768), model.temperature_axis, place.span);
  return place;
}

// Adds two neighbouring nodes of `count` values each. Their weights have 11 fraction bits and sum to
// `weight`.
inline void add_nodes(const int16_t* nodes, int16_t weight, int16_t upper_weight, uint8_t count,
                      Fixed* values) {
  const int32_t lower_weight = weight - upper_weight;
  for (uint8_t left = count; left != 0; --left, ++nodes, ++values) {
    *values = Fixed(raw(*values) + stored(nodes[0]) * lower_weight +
                    static_cast<int32_t>(stored(nodes[count])) * upper_weight);
  }
}

#endif

}  // namespace cellgauge

#ifdef __AVR_HAVE_MUL__
#include "model_avr.h"
#endif

namespace cellgauge {

inline Fixed ocv_at(const Model& model, int32_t soc) {
  uint8_t span;
  const Fixed fraction = locate(soc, model.ocv_axis, span);
  const Fixed x = Fixed(raw(fraction) << 1) - kOne;
  uint8_t terms = model.ocv_terms;
  const int32_t* coefficient = &model.ocv[span * terms];
  Fixed volts = Fixed(stored(*coefficient));
  while (--terms != 0) volts = Fixed(stored(*++coefficient)) + volts * x;
  return volts;
}

CELLGAUGE_ONE_COPY inline Fixed branch_rate_at(const Model& model, const Place& temperature, uint8_t branch) {
  const int32_t* rates = model.rates + static_cast<uint8_t>(2 * temperature.span + branch);
  const Fixed colder = Fixed(stored(rates[0]));
  return (Fixed(stored(rates[2])) - colder) * temperature.fraction + colder;
}

CELLGAUGE_ONE_COPY inline int16_t weight_of(Fixed fraction) {
  return static_cast<int16_t>(static_cast<uint16_t>(raw(half(fraction)) >> 8) >> 4);
}

// Every table and spread, by bilinear weights.
inline void tables_at(const Model& model, int32_t soc, const Place& temperature, Fixed* values) {
  constexpr int16_t kWhole = 2048;
  uint8_t span;
  const int16_t up = weight_of(locate(soc, model.soc_axis, span));
  memset(static_cast<void*>(values), 0, kLookUps * sizeof *values);
  if (model.spreads) add_nodes(model.spreads + 2 * span, kWhole, up, 2, values + kTables);
  const uint8_t row = static_cast<uint8_t>(model.soc_axis.spans + 1);
  const int16_t* colder = model.tables + (temperature.span * row + span) * kTables;
  const int16_t warm = weight_of(temperature.fraction);
  const int16_t both = static_cast<int16_t>(
      static_cast<uint32_t>(static_cast<uint16_t>(up << 4)) * static_cast<uint16_t>(warm << 1) >> 16);
  add_nodes(colder, static_cast<int16_t>(kWhole - warm), static_cast<int16_t>(up - both), kTables, values);
  add_nodes(colder + row * kTables, warm, both, kTables, values);
}

}  // namespace cellgauge

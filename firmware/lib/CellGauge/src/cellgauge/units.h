// From plain volts, amps and degrees to the gauge's integers.
#pragma once

#include <stdint.h>
#include <string.h>

#include "sample.h"

namespace cellgauge {

__attribute__((always_inline)) constexpr int32_t rounded(float value) {
  return static_cast<int32_t>(value + __builtin_copysignf(0.5f, value));
}

// Whether its size is below 2,048, so that its millionths fit 32 bits. NaN's is not. This looks at the bits,
// because -ffast-math drops a comparison that is there only for NaN.
inline bool is_reading(float value) {
  constexpr uint32_t kBitsOf2048 = 0x45000000;
  uint32_t bits;
  memcpy(&bits, &value, sizeof bits);
  return (bits & 0x7FFFFFFF) < kBitsOf2048;
}

// A failed temperature is taken as 25 C. A reading that took no time would count for nothing, so it takes 1
// ms.
inline Sample sample_of(uint32_t dt_ms, float volts, float amps, float celsius, uint8_t flags) {
  Sample sample = {dt_ms != 0 ? dt_ms : 1, 0, 0, 2500, flags};
  if (is_reading(volts)) {
    sample.cell_uv = rounded(volts * 1e6f);
  } else {
    sample.flags |= kVoltageInvalid;
  }
  if (is_reading(amps)) {
    sample.current_ua = rounded(amps * 1e6f);
  } else {
    sample.flags |= kCurrentInvalid;
  }
  // A DS18B20 that has come loose reads -127.
  if (is_reading(celsius) && celsius > -100 && celsius < 200) {
    sample.temperature_centi_c = static_cast<int16_t>(rounded(celsius * 100));
  }
  return sample;
}

constexpr bool is_share(int32_t centi_percent) { return centi_percent >= 0 && centi_percent <= 10000; }

// What is not from 0 to 100 becomes -1, which is no share.
inline int16_t centi_percent_of(float percent) {
  if (!is_reading(percent) || percent < 0 || percent > 100) return -1;
  return static_cast<int16_t>(rounded(percent * 100));
}

// A number from a label, in smaller units. What is negative, huge or NaN becomes -1, which no check allows.
__attribute__((always_inline)) constexpr int32_t label_units(float value, float per_unit) {
  return value >= 0 && value * per_unit < 2.1e9f ? rounded(value * per_unit) : -1;
}

}  // namespace cellgauge

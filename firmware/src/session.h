// Everything that the gauge knows.
#pragma once

#include <CellGauge.h>
#include <cellgauge/charge_count.h>
#include <cellgauge/frontend.h>

#include "relay.h"

#ifdef CELLGAUGE_FLOAT
using Gauge = cellgauge::FloatFuelGauge;
constexpr bool kFloat = true;
#else
using Gauge = cellgauge::FuelGauge;
constexpr bool kFloat = false;
#endif

// What has happened to the state since the latest step.
enum Event : uint8_t { kNew = 1, kRestored = 2, kReset = 4, kCommand = 8 };

// What is saved at once.
enum Change : uint8_t { kRelayChanged = 1, kGaugeChanged = 2 };

// With the gauge and the counts, this is what survives a reset.
struct Session {
  Relay relay;
  uint32_t steps;
  uint32_t elapsed_ms;
  uint8_t events;   // Event bits.
  uint8_t unsaved;  // Change bits.
  uint16_t steps_since_save;
  uint16_t saved_centi_percent;
};

// What went into the latest step.
struct Step {
  cellgauge::AdcSums sums;
  cellgauge::Measurement measured;
  Relay::Mode relay_mode;
  uint8_t events;
};

// What the latest step leaves to be shown and sent.
struct Outlook {
  int32_t minutes_to_empty;
  int32_t minutes_to_full;
  uint16_t bound_centi_percent;
  uint16_t usable_bound_centi_percent;
};

extern Step step;
extern Outlook outlook;
extern Gauge& gauge;
extern Session& session;
extern cellgauge::ChargeCount& counts;
extern cellgauge::Sensors sensors;  // The board profile's, with any stored calibration.

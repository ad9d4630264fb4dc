// A gauge with no current sensor.
// cell_pin.h has the wiring. Read its safety note before you connect a cell.
#include <CellGauge.h>

#include "cell_pin.h"

// From the cell's label: its family, its mAh, the charger's voltage, and the voltage at which the device
// stops.
cellgauge::FuelGauge gauge(&cellgauge::kLiIon, 2500, 4.2, 3.0);
uint32_t last_ms = 0;

void setup() { Serial.begin(115200); }

void loop() {
  const uint32_t dt_ms = millis() - last_ms;
  if (dt_ms < 1000) return;
  last_ms += dt_ms;

  // The board's reference may be a few percent off. kUncalibrated widens the bound for that.
  gauge.update_voltage(dt_ms, cell_volts(), 25, cellgauge::kUncalibrated);

  if (gauge.problem()) Serial.println(gauge.problem());
  if (!gauge.has_estimate()) return;
  Serial.print(gauge.usable_percent(), 1);
  Serial.print(" % +- ");
  Serial.println(gauge.usable_bound_percent(), 1);
}

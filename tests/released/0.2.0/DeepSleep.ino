// A gauge that wakes once a minute. Deep sleep clears the RAM, so a snapshot carries the gauge across.
// An ESP32 really sleeps. Any other board waits instead: put its own way of sleeping there.
#include <CellGauge.h>

const uint32_t kSleepMs = 60000;
const uint32_t kAwakeMs = 200;
const int32_t kSleepUa = -20;  // What the whole board draws while asleep. It is negative, as it discharges.

#ifdef ESP32
RTC_DATA_ATTR cellgauge::Snapshot snapshot;                           // This memory outlasts deep sleep.
float cell_volts() { return analogReadMilliVolts(A0) * 2 / 1000.0; }  // Behind two equal resistors.
void deep_sleep() { esp_deep_sleep(kSleepMs * 1000ULL); }
#else
cellgauge::Snapshot snapshot;
float cell_volts() { return analogRead(A1) * 5.0 / 1024; }
void deep_sleep() { delay(kSleepMs); }
#endif

void setup() { Serial.begin(115200); }

void loop() {
  cellgauge::FuelGauge gauge(&cellgauge::kLiPo, 1200, 4.2, 3.3);
  // At the first start there is no snapshot yet, and the gauge starts from the voltage.
  if (gauge.resume(snapshot)) gauge.sleep(kSleepMs, kSleepUa);
  gauge.update_voltage(kAwakeMs, cell_volts(), 25, cellgauge::kUncalibrated);
  gauge.save(snapshot);

  if (gauge.problem()) Serial.println(gauge.problem());
  if (gauge.has_estimate()) Serial.println(gauge.usable_percent(), 1);
  Serial.flush();
  deep_sleep();
}

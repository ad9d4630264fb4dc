// A gauge on an INA226 module. The cell's plus goes to IN+ and to VBUS. The load and the charger go to IN-.
#include <CellGauge.h>
#include <Wire.h>

const uint8_t kAddress = 0x40;
const float kShuntOhm = 0.01;  // The resistor marked R010.

const uint8_t kSettingsRegister = 0, kShuntRegister = 1, kBusRegister = 2;
const uint16_t kSettings = 0x4C67;  // Each result is a mean of 512 readings, which take 0.7 s.

// From the cell's label: its family, its mAh, the charger's voltage, and the voltage at which the device
// stops.
cellgauge::FuelGauge gauge(&cellgauge::kLiIon, 2500, 4.2, 3.0);
uint32_t last_ms = 0;

// NaN, which the gauge takes as a failed reading, if the chip is silent or beyond its range.
float read_register(uint8_t number) {
  Wire.beginTransmission(kAddress);
  Wire.write(number);
  if (Wire.endTransmission() != 0 || Wire.requestFrom(kAddress, uint8_t(2)) != 2) return NAN;
  const uint16_t high = Wire.read();
  const int16_t value = high << 8 | Wire.read();
  return value > -32767 && value < 32767 ? value : NAN;
}

// A dip in its supply makes the chip forget its settings.
void keep_chip_set_up() {
  if (read_register(kSettingsRegister) == kSettings) return;
  Wire.beginTransmission(kAddress);
  Wire.write(kSettingsRegister);
  Wire.write(highByte(kSettings));
  Wire.write(lowByte(kSettings));
  Wire.endTransmission();
}

void setup() {
  Serial.begin(115200);
  Wire.begin();
#ifdef ARDUINO_ARCH_AVR
  Wire.setWireTimeout();  // Or a stuck bus would stop the sketch.
#endif
  keep_chip_set_up();
}

void loop() {
  const uint32_t dt_ms = millis() - last_ms;
  if (dt_ms < 1000) return;
  last_ms += dt_ms;

  const float volts = read_register(kBusRegister) * 1.25e-3;
  const float amps = read_register(kShuntRegister) * -2.5e-6 / kShuntOhm;  // Positive charges.
  gauge.update(dt_ms, volts, amps);
  keep_chip_set_up();

  if (gauge.problem()) Serial.println(gauge.problem());
  if (!gauge.has_estimate()) return;
  Serial.print(gauge.usable_percent(), 1);
  Serial.print(" %, ");
  Serial.print(gauge.remaining_mah());
  Serial.print(" mAh");
  if (gauge.minutes_to_empty() != cellgauge::kNoTime) {
    Serial.print(", minutes to empty: ");
    Serial.print(gauge.minutes_to_empty());
  }
  Serial.println();
}

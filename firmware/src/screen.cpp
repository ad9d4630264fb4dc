#include "screen.h"

#include <avr/pgmspace.h>
#include <string.h>

#include "compact.h"
#include "decimal.h"
#include "lcd.h"
#include "wiring.h"

namespace screen {
namespace {

const char kBlank[] PROGMEM =
    "    % +-        "
    "    V      A    ";

// Where each field ends.
constexpr uint8_t kChargeEnd = 4;
constexpr uint8_t kBoundEnd = 11;
constexpr uint8_t kTimeEnd = 16;
constexpr uint8_t kVoltsEnd = lcd::kColumns + 4;
constexpr uint8_t kAmpsEnd = lcd::kColumns + 11;
constexpr uint8_t kHeadlineEnd = lcd::kColumns + 16;

// Rounded to as many decimals as fit, and at least to one fewer than it has.
OUT_OF_LINE void put_number(char* field_end, uint8_t width, int32_t value, uint8_t decimals) {
  char text[kDecimalChars];
  char* end = text + kDecimalChars;
  const char* start;
  do {
    start = format_signed(end, --decimals, (value < 0 ? value - 5 : value + 5) / 10);
    value /= 10;
  } while (static_cast<uint8_t>(end - start) > width && decimals > 0);
  const bool fits = static_cast<uint8_t>(end - start) <= width;
  for (; width > 0 && end != start; --width) *--field_end = fits ? *--end : '#';
}

// " 45m", "3h25", " 23h" or " 12d"; or with no time, the cycles. A forecast is of 1,000 hours at the most.
OUT_OF_LINE void put_time(char* field_end, uint16_t minutes) {
  const uint16_t hours = minutes / 60;
  uint16_t count = minutes;
  char unit = 'm';
  if (minutes == static_cast<uint16_t>(cellgauge::kNoTime)) {
    count = gauge.cycles();
    unit = 'c';
    if (count == 0) return;
  } else if (hours >= 100) {
    count = hours / 24;
    unit = 'd';
  } else if (hours >= 10) {
    count = hours;
    unit = 'h';
  } else if (hours > 0) {
    format_unsigned(field_end, 0, 1000 * hours + minutes % 60);
    field_end[-3] = 'h';  // Over the hundreds.
    return;
  }
  field_end[-1] = unit;
  format_unsigned(field_end - 1, 0, count);
}

// The headlines. The first are by `cellgauge::Mismatch`, and the rest by `Word`.
const char kWords[][4] PROGMEM = {"   ", "REV", "CAP", "VLT", "TYP", "BYP", "DIP", "RLY",
                                  "SEN", "ERR", "CUT", "OFF", "OCV", "CHG", "LOW", "CAL"};
enum Word : uint8_t {
  kNone,
  kRly = cellgauge::kFarBelowEmpty + 1,
  kSen,
  kErr,
  kCut,
  kOff,
  kOcv,
  kChg,
  kLow,
  kCal
};

OUT_OF_LINE uint8_t headline() {
  const uint8_t faults = cellgauge::kVoltageFault | cellgauge::kCurrentFault;
  const uint8_t warnings = step.measured.warnings;
  const Relay::Mode mode = session.relay.mode();
  if (board::kHasRelay && (warnings & cellgauge::kRelayFault)) return kRly;
  if (board::kHasRelay && mode == Relay::kBlind) return kSen;
  if ((gauge.status() & faults) || (warnings & cellgauge::kThermistorFault)) return kErr;
  if (board::kHasRelay) {
    if (mode == Relay::kCutOff || mode == Relay::kSpent) return kCut;
    if (mode == Relay::kHeld) return kOff;
    if (mode == Relay::kReading) return kOcv;
  }
  if (gauge.mismatch() != cellgauge::kNoMismatch) return gauge.mismatch();
  if (outlook.minutes_to_full >= 0 || (gauge.status() & cellgauge::kUnseenCharge)) return kChg;
  if (gauge.readout().low) return kLow;
  return !board::kHasChip && (warnings & cellgauge::kRailUnknown) ? kCal : kNone;
}

// Unsigned, so that a failed sensor's reading may wrap.
int32_t of_pack(int32_t of_cell, uint8_t cells) { return static_cast<uint32_t>(of_cell) * cells; }

// For four seconds in every sixteen.
bool shows_watts() { return (session.steps & 12) == 8; }

}  // namespace

OUT_OF_LINE void show() {
  char text[lcd::kRows * lcd::kColumns];
  memcpy_P(text, kBlank, sizeof text);
  const cellgauge::Readout& readout = gauge.readout();
  if (gauge.status() & cellgauge::kFull) {
    memcpy_P(text + kTimeEnd - 4, PSTR("FULL"), 4);
  } else {
    put_time(text + kTimeEnd, outlook.minutes_to_empty &
                                  outlook.minutes_to_full);  // One at least is kNoTime, which is all ones.
  }
  if (gauge.has_estimate()) {
    put_number(text + kChargeEnd, 4, static_cast<uint16_t>(readout.shown_centi_percent), 2);
    put_number(text + kBoundEnd, 3, outlook.usable_bound_centi_percent + 4, 2);  // Upwards.
  }
  const int32_t pack_uv = of_pack(step.measured.sample.cell_uv, board::kSeries);
  put_number(text + kVoltsEnd, 4, pack_uv, 6);
  if (board::kHasCurrentPin || board::kHasChip) {
    int32_t flow = of_pack(gauge.current_ua(), board::kParallel);
    uint8_t decimals = 6;
    if (shows_watts()) {
      flow = cellgauge::scale(flow, pack_uv, 10000000);  // Up to 10 kW.
      decimals = 5;
      text[kAmpsEnd] = 'W';
    }
    put_number(text + kAmpsEnd, 5, flow, decimals);
  } else {
    text[kAmpsEnd] = ' ';
  }
  memcpy_P(text + kHeadlineEnd - 3, kWords[headline()], 3);
  lcd::draw(text);
}

}  // namespace screen

#include "telemetry.h"

#include <avr/pgmspace.h>
#include <cellgauge/revision.h>

#include "cell_model.h"
#include "compact.h"
#include "keeper.h"
#include "lcd.h"
#include "line.h"
#include "records.h"
#include "session.h"
#include "wiring.h"

#define QUOTED(text) #text
#define TEXT_OF(macro) QUOTED(macro)

namespace telemetry {
namespace {

using line::add;
using line::add_byte;
using line::add_half;
using line::add_word_at;
using line::print;

OUT_OF_LINE void print_filter() {
  print(kFloat ? PSTR(" model=%x filter=float revision=" TEXT_OF(CELLGAUGE_FILTER_REVISION))
               : PSTR(" model=%x filter=fixed revision=" TEXT_OF(CELLGAUGE_FILTER_REVISION)));
  add(kCellModelHash);
}

// Only the names that a board needs reach its flash.
const char* load_contact() {
  if (!board::kHasRelay) return PSTR("none");
  return board::kLoadNormallyClosed ? PSTR("normally_closed") : PSTR("normally_open");
}

const char* energised_by() {
  if (!board::kHasRelay) return PSTR("none");
  return board::kHighDisconnects == board::kLoadNormallyClosed ? PSTR("high") : PSTR("low");
}

const char* sensor() {
  if (board::kTraits & cellgauge::kIna219) return PSTR("ina219");
  if (board::kTraits & cellgauge::kIna226) return PSTR("ina226");
  if (board::kTraits & cellgauge::kIna228) return PSTR("ina228");
  return board::kHasCurrentPin ? PSTR("analog") : PSTR("none");
}

}  // namespace

OUT_OF_LINE void send_identity() {
  line::begin(PSTR("id"));
  print_filter();
  print(PSTR(" series=%0 parallel=%0 load_contact="));
  add_byte(board::kSeries);
  add_byte(board::kParallel);
  print(load_contact());
  print(PSTR(" cutoff_v=%3 calibrated={no|yes} board=%x sensor="));
  add_half(board::kCutoffUv / 1000);
  add_byte(1 + records::calibrated());
  add(board::kProfileHash);
  print(sensor());
  print(PSTR(" energised_by="));
  print(energised_by());
  print(PSTR(" lcd={no|yes}"));
  add_byte(1 + lcd::found());
  line::end();
}

OUT_OF_LINE void send_state() {
  line::begin(PSTR("state n=%u"));
  add(session.steps + 1);
  print_filter();
  print(PSTR(" sensors="));
  line::print_words(&sensors, sizeof sensors);
  print(PSTR(" readout="));
  line::print_words(&counts, keeper::kReadoutBytes);
  print(PSTR(" gauge="));
  line::print_words(&gauge.state(), sizeof(Gauge::State));
  line::end();
}

OUT_OF_LINE void send_step() {
  const cellgauge::Sample& sample = step.measured.sample;
  const cellgauge::Readout& readout = gauge.readout();
  line::begin(
      PSTR("step n=%u soc=%2 bound=%2 shown=%2 v=%6 i=%6 w=%5 temp=%2 empty_min=%t full_min=%t"
           " ah=%6 capacity=%3 health=%2 cycles=%u relay={closed|reading|cutoff|held|pulse|spent|blind}"
           " status={voltage_fault|current_fault|full|restarted|unseen_charge|mismatch} cause=%u"
           " warning={low|thermistor|relay|uncalibrated|sensor_silent|sensor_reset}"
           " event={new|restored|reset|command}"
           " ms=%u dt=%u adc_i=%0 adc_v=%u adc_ref=%u adc_t=%u clipped=%u check=%h"));
  add_word_at(&session.steps);
  add_half(gauge.core().soc_centi_percent());
  add_half(outlook.bound_centi_percent);
  add_half(readout.shown_centi_percent);
  add_word_at(&sample.cell_uv);
  add_word_at(&sample.current_ua);
  add(cellgauge::scale(sample.current_ua, sample.cell_uv, 10000000));
  add(sample.temperature_centi_c);
  add_word_at(&outlook.minutes_to_empty);
  add_word_at(&outlook.minutes_to_full);
  add_word_at(&counts.charge_uah);
  add(gauge.capacity_mah());
  add_half(gauge.health_centi_percent());
  add_half(gauge.cycles());
  add_byte(static_cast<uint8_t>(1 << step.relay_mode) >> 1);
  add_byte(gauge.status());
  add_byte(gauge.mismatch());
  add_byte(readout.low | step.measured.warnings << 1);
  add_byte(step.events);
  add_word_at(&session.elapsed_ms);
  add_word_at(&sample.dt_ms);
  add_word_at(&step.sums.current);
  add_word_at(&step.sums.voltage);
  add_word_at(&step.sums.bandgap);
  add_word_at(&step.sums.thermistor);
  add_byte(step.sums.clipped);
  add_half(keeper::state_check());
  line::end();
}

void send_reply(uint16_t command_crc, Result result) {
  line::begin(PSTR("reply to=%h result={ok|unknown|out_of_range|no_relay|load_off}"));
  add_half(command_crc);
  add_byte(result);
  line::end();
}

}  // namespace telemetry

// The Uno application. Interrupts and chores.h take the readings and collect commands. The loop does one job
// at a time, and all of a step's jobs take well under the second that the next one needs. It has its own
// `main`, so that Arduino's timers never start.
#include <avr/interrupt.h>
#include <avr/wdt.h>

#include "chores.h"
#include "clock.h"
#include "commands.h"
#include "compact.h"
#include "i2c.h"
#include "inbox.h"
#include "keeper.h"
#include "records.h"
#include "sampler.h"
#include "screen.h"
#include "session.h"
#include "telemetry.h"
#include "uart.h"
#include "wiring.h"

Step step;
Outlook outlook;

namespace {

constexpr uint8_t kStepsPerState = 10;  // The most that a replay waits, after joining or losing a line.

OUT_OF_LINE void measure(Step& into, const cellgauge::Calibration& gains) {
  into.relay_mode = session.relay.mode();
  into.events = session.events;
  into.measured.sample.dt_ms = sampler::take(into.sums);
  // Only the calibration varies. The rest is constant here, so the code for other sensors is left out.
  cellgauge::frontend::measure(into.measured, board::sensors(), gains, into.sums,
                               board::kHasRelay && Relay::is_open(into.relay_mode));
}

OUT_OF_LINE void advance(Session& now, const cellgauge::Sample& sample) {
  now.events = 0;
  add_to(now.elapsed_ms, static_cast<uint16_t>(sample.dt_ms));
  add_to(now.steps, 1);
  ++now.steps_since_save;
  if (!board::kHasRelay) return;
  const bool was_open = Relay::is_open(now.relay.mode());
  const Relay::Mode lasting = now.relay.lasting_mode();
  now.relay.step(sample);
  now.relay.drive_pin();
  if (Relay::is_open(now.relay.mode()) != was_open) sampler::restart();
  if (now.relay.lasting_mode() != lasting) now.unsaved |= kRelayChanged;
}

OUT_OF_LINE void estimate(Gauge& estimator, const cellgauge::Sample& sample) {
  estimator.step(sample);
  counts.step(sample);
  outlook.minutes_to_empty = estimator.minutes_to_empty();
  outlook.minutes_to_full = estimator.minutes_to_full();
  outlook.bound_centi_percent = estimator.core().bound_centi_percent();
  outlook.usable_bound_centi_percent =
      estimator.core().usable_bound_centi_percent(estimator.readout().shown_centi_percent);
}

void take_step() {
  measure(step, sensors.calibration);
  estimate(gauge, step.measured.sample);
  advance(session, step.measured.sample);
  keeper::keep();

  telemetry::send_step();
  records::save_if_due();
  screen::show();
  // Only here, so that a stalled sampler or serial port resets the board as a stalled loop does.
  wdt_reset();
}

void answer(const inbox::Command& command) {
  const telemetry::Result result = commands::obey(command);
  keeper::keep();
  // Before the reply, so that a load that is said to be held stays off if the power fails next.
  if (board::kHasRelay && (session.unsaved & kRelayChanged)) records::save_if_due();
  telemetry::send_identity();
  telemetry::send_reply(command.crc, result);
  inbox::drop();
}

void begin() {
  MCUSR = 0;
  wdt_enable(WDTO_2S);

  const bool recovered = keeper::begin();
  if (recovered) session.events |= kReset;
  records::begin(!recovered);
  session.relay.drive_pin();

  uart::begin();
  i2c::begin();
  clock::begin();
  sei();
  sampler::begin();
}

}  // namespace

__attribute__((OS_main)) int main() {  // It never returns, so it need save no registers.
  begin();
  telemetry::send_identity();
  for (uint8_t steps_until_state = 0;; chores::wait()) {
    if (sampler::ready()) {
      if (steps_until_state == 0) {
        steps_until_state = kStepsPerState;
        telemetry::send_state();
      }
      --steps_until_state;
      take_step();
    } else if (const inbox::Command* command = inbox::waiting()) {
      answer(*command);
      steps_until_state = 0;
    }
  }
}

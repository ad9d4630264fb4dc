// The gauge's state, and the work of every step: it counts the charge, and adds the sample to the window.
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "cell.h"
#include "charger.h"
#include "circuit.h"
#include "diagnosis.h"
#include "filter.h"
#include "number.h"
#include "reserve.h"
#include "sample.h"
#include "scale.h"
#include "supervisor.h"
#include "watch.h"
#include "window.h"

namespace cellgauge {

constexpr Fixed kMostCRate = fixed(24);
constexpr uint32_t kLongestPartMs = UINT32_C(1) << 26;  // Time passes in parts of 18 hours at most.
constexpr uint32_t kImpliedMs = UINT32_C(1) << 20;  // An implied current is counted for 17 minutes at most.
constexpr Fixed kSleepCRate = fixed(0.0001);        // A stated sleep current may be off by half, and by this.
constexpr Fixed kUnreadCRate = kOne;                // With no reading, this much might have flowed.
constexpr Fixed kCycleSlackSoc = fixed(0.002);

template <class Number>
class Counter {
 public:
  // All that a step depends on, with no padding. Copy it out and back to carry on exactly. Its fields are
  // private to this library, and may change.
  struct State {
    uint8_t mode;
    uint8_t status;   // StatusFlag bits.
    uint16_t mode_s;  // How long the mode has left.
    int32_t reading_ua;
    Circuit circuit;
    Window window;
    Filter<Number> filter;
    Watch watch;
    Charger charger;
    Diagnosis diagnosis;
    Reserve reserve;
    Settings settings;  // Last, because `forget` keeps them.
  };

  // Time in which nothing was measured, while about this current flowed. The next step takes stock of it.
  void sleep(uint32_t ms, int32_t current_ua) {
    if (state_.mode < kRecalled) return;
    current() = clipped(cell_.c_rate_of(current_ua), kMostCRate);
    pass(ms, 0, half(magnitude(current())) + kSleepCRate);
  }

  // As new: drops the SOC and all that was learned.
  CELLGAUGE_ONE_COPY void forget() {
    memset(static_cast<void*>(&state_), 0, offsetof(State, settings));
    known_bound_ = 0;
    state_.filter.set_priors(cell_, state_.settings.offset_sigma);
    state_.filter.doubt_cell(true);
    state_.filter.place(kSoc, fixed(0.5), kUnknownSocSigma);
  }

  // Whether there is an estimate yet. It takes one good sample.
  bool started() const { return state_.mode >= kCounting; }

  State& state() {
    known_bound_ = 0;
    return state_;
  }
  const State& state() const { return state_; }

  CELLGAUGE_ONE_COPY Fixed soc() const { return share_of(state_.filter.soc_after(state_.window.charge)); }

 protected:
  // Adds a sample to the window, and returns whether its voltage could be the cell's.
  CELLGAUGE_IN_LINE bool count(const Sample& sample) {
    State& state = state_;
    see_current((sample.flags & kNoCurrentSensor) || state.mode == kFollowing);
    const Fixed last_current = current();
    const bool has_current = take_current(sample);
    const bool has_voltage = !(sample.flags & kVoltageInvalid) && cell_.could_give(sample.cell_uv);
    if (started()) advance(sample, has_current);
    if (has_voltage && has_current) {
      take_voltage(sample);
      // It takes two readings to make a peak, since one may be wrong.
      if (!state.filter.blind) state.reserve.note_peak(at_least(current(), last_current));
    } else {
      state.window.spoilt = state.watch.parted = true;
      state.window.hurry();  // The cell may be being swapped.
    }
    return has_voltage;
  }

  // Closes the window, and moves the filter on by what passed in it.
  CELLGAUGE_ONE_COPY void predict(Passage& passed) {
    State& state = state_;
    state.window.close(passed);
    known_bound_ = 0;
    state.filter.predict(cell_, passed);
    state.mode_s = state.mode_s > passed.seconds ? static_cast<uint16_t>(state.mode_s - passed.seconds) : 0;
    const Fixed slack_soc = state.filter.blind ? state.filter.adrift_soc() * fixed(6) : kCycleSlackSoc;
    state.reserve.count_cycles(slack_soc, state.filter.x[kSoc]);
  }

  CELLGAUGE_ONE_COPY void see_current(bool blind) {
    if (blind == state_.filter.blind) return;
    state_.filter.blind = blind;
    renew_offset(kZero);
  }

  // The offset means something else from here on, or has another prior.
  CELLGAUGE_ONE_COPY void renew_offset(Fixed value) {
    Filter<Number>& filter = state_.filter;
    filter.set_priors(cell_, state_.settings.offset_sigma);
    filter.renew(kOffset, value);
  }

  State state_;  // First, since the Uno keeps and checks the readout and this as one run of bytes.
  // The bound seldom changes and is slow to work out, so it is kept until it may have. Zero is unknown.
  mutable uint16_t known_bound_;
  Cell cell_;

 private:
  Fixed& current() { return state_.circuit.drive[kCurrent]; }

  // Sets the circuit's current, and returns whether it is known.
  CELLGAUGE_ONE_COPY bool take_current(const Sample& sample) {
    const bool open = sample.flags & kOpenCircuit;
    state_.reading_ua = (sample.flags & kNoCurrentSensor) ? 0 : sample.current_ua;
    const Fixed reading = cell_.c_rate_of(state_.reading_ua);
    current() = kZero;
    if ((sample.flags & kCurrentInvalid) || exceeds(reading, kMostCRate)) {
      state_.status |= kCurrentFault;
      state_.reading_ua = 0;
      return open;
    }
    if (open) {
      state_.filter.zero_sensor(reading);
    } else {
      current() = reading - state_.filter.x[kOffset];
    }
    return true;
  }

  CELLGAUGE_ONE_COPY void advance(const Sample& sample, bool has_current) {
    uint32_t sensed_ms = has_current && !(sample.flags & kOpenCircuit) ? sample.dt_ms : 0;
    // A current that the voltage only implies says little about the hours to come.
    if ((sample.flags & kNoCurrentSensor) && sensed_ms > kImpliedMs) {
      current() = current() * (Fixed(kImpliedMs / 2) / Fixed(sensed_ms / 2));
      sensed_ms = kImpliedMs;
    }
    if (sample.flags & kSpotReading) {
      known_bound_ = 0;
      const Fixed unusual = current() - state_.circuit.drive[kSlowCurrent];
      state_.filter.blur(hours_of(shorter(sensed_ms, kLongestPartMs)) * unusual);
    }
    pass(sample.dt_ms, sensed_ms, has_current ? kZero : kUnreadCRate);
  }

  // Passes the circuit's current for so long. It may be off by `unsure_c_rate`.
  CELLGAUGE_ONE_COPY void pass(uint32_t ms, uint32_t sensed_ms, const Fixed& unsure_c_rate) {
    while (ms != 0) {
      const uint32_t part_ms = shorter(ms, kLongestPartMs);
      ms -= part_ms;
      pass_part(part_ms, unsure_c_rate != kUnreadCRate);
      const uint32_t sensed_part_ms = shorter(sensed_ms, part_ms);
      sensed_ms -= sensed_part_ms;
      state_.window.sensed_ms += sensed_part_ms;
      if (unsure_c_rate == kZero) continue;
      known_bound_ = 0;
      state_.filter.miss(hours_of(part_ms) * unsure_c_rate);
    }
  }

  CELLGAUGE_IN_LINE void pass_part(uint32_t ms, bool is_read) {
    Window& window = state_.window;
    if (window.ms >= kLongestPartMs || exceeds(window.charge, fixed(16))) {
      skip_window();
      window.length_s = 0;
    }
    window.ms += ms;
    const Fixed flow = current() > kZero ? current() * Fixed(cell_.coulombic_efficiency) : current();
    const Fixed turned = magnitude(window.add_charge(flow, ms)) * Fixed(cell_.hysteresis_rate);
    // An unread load has more likely gone on than stopped, so the branches stay as they were.
    if (is_read) state_.circuit.pass(spans_of(ms), turned);
  }

  CELLGAUGE_ONE_COPY void take_voltage(const Sample& sample) {
    Window& window = state_.window;
    if (!started()) {
      skip_window();  // This one sample makes a whole window.
      if (state_.circuit.rates[0] == kZero || state_.mode == kResumed) state_.circuit.guess_past();
    }
    const Fixed volts = Fixed(sample.cell_uv) * ratio(q24::kOne, 1000000);
    window.add_voltage(volts, state_.circuit.drive);
    if (volts < cell_.cut_off_v && state_.reading_ua <= 0 && state_.reserve.refilled) {
      window.at_empty = true;
      window.hurry();
    }
    // On a steep top, a charge may be cut short at any moment now.
    if (cell_.flat() && !(state_.status & kFull) && cell_.over_full_v(volts) + cell_.slack_v > kZero)
      window.hurry();
  }

  // Closes a window without looking at its voltage.
  CELLGAUGE_ONE_COPY void skip_window() {
    Passage passed;
    predict(passed);
  }
};

}  // namespace cellgauge

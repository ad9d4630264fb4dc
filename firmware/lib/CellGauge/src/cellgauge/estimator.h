// The work of each window: from its observation to the detectors, the supervisor, the filter and the outputs.
#pragma once

#include <stdint.h>
#include <string.h>

#include "cell.h"
#include "charger.h"
#include "circuit.h"
#include "counter.h"
#include "diagnosis.h"
#include "equation.h"
#include "filter.h"
#include "number.h"
#include "observation.h"
#include "reserve.h"
#include "sample.h"
#include "start.h"
#include "supervisor.h"
#include "tuned.h"
#include "watch.h"
#include "window.h"

namespace cellgauge {

constexpr Fixed kRelaxationSoc = fixed(0.025);   // A full cell's voltage may sag so far along the top slope.
constexpr uint8_t kFirstCycles = 2;              // In these, all that the voltage says is news.
constexpr Fixed kStillFullShare = fixed(0.995);  // Of usable charge.

template <class Number>
class Estimator : public Counter<Number> {
  using Base = Counter<Number>;

 public:
  using Base::soc;
  using Base::started;
  using State = typename Base::State;

  CELLGAUGE_ONE_COPY void step(const Sample& sample) {
    State& state = state_;
    state.status &= kFull;
    const bool has_voltage = this->count(sample);
    if (!started() || state.window.due()) close_window(sample);

    uint8_t status = state.status;
    if (!has_voltage || (state.watch.jumping && state.mode != kTrusting)) status |= kVoltageFault;
    if (state.mode == kFollowing) status |= kUnseenCharge;
    if (state.diagnosis.cause != kNoMismatch) status |= kMismatch;
    state.status = status;
  }

#ifndef __AVR__
  // For the host's plots: the latest correction's innovation, and what it did to the SOC.
  Fixed innovation_v = kZero;
  Fixed corrected_soc = kZero;
#endif

 protected:
  using Base::cell_;
  using Base::state_;

 private:
  // It is apart from `weigh_window` because an AVR reaches only 63 bytes into a function's variables.
  CELLGAUGE_ONE_COPY void close_window(const Sample& sample) {
    Equation equation;
    Observation seen;
    if (!state_.window.spoilt) return weigh_window(sample, equation, seen);
    if (started()) this->predict(seen);
  }

  CELLGAUGE_ONE_COPY void weigh_window(const Sample& sample, Equation& equation, Observation& seen) {
    State& state = state_;
    const bool at_empty = state.window.at_empty;
    state.window.take_means(equation.terms);
    this->predict(seen);
    prepare(sample, equation);
    sum_up(sample, equation, seen);
    const bool believed = started() ? observe(equation, seen) : start(equation, seen);

    state.reserve.follow_load(seen);
    if (believed) find_empty(equation, at_empty);
    if (state.reserve.usable(soc()) < kStillFullShare) state.status &= static_cast<uint8_t>(~kFull);
  }

  CELLGAUGE_IN_LINE void prepare(const Sample& sample, Equation& equation) {
    equation.cell = &cell_;
    equation.x = state_.filter.x;
    equation.temperature = locate_temperature(cell_, sample.temperature_centi_c);
    equation.level_v = state_.charger.level_v(sample.flags);
    equation.expect_errors(state_.reserve.cycles < kFirstCycles);
    for (uint8_t branch = 0; branch < 2; ++branch) {
      state_.circuit.rates[branch] = branch_rate_at(cell_, equation.temperature, branch);
    }
  }

  CELLGAUGE_IN_LINE void sum_up(const Sample& sample, Equation& equation, Observation& seen) {
    seen.flags = sample.flags;
    seen.blind = state_.filter.blind;
    seen.soc = state_.filter.soc_after(equation.terms[kMeanCharge]);
    seen.volts = equation.terms[kMeanVolts];
    seen.current = equation.terms[kCurrent];
    seen.level_sigma_v = state_.charger.level_sigma_v(seen.flags);
    add_to(seen.level_sigma_v, equation.extra_error_v);
  }

  CELLGAUGE_IN_LINE void find_empty(Equation& equation, bool at_empty) {
    Reserve& reserve = state_.reserve;
    const bool reached = at_empty && reserve.refilled;
    reserve.forecast(equation);
    if (!reached) return;
    state_.filter.empty(reserve.empty_soc);
    reserve.note_cut_off(soc());
  }

  // Returns whether the window's voltage was taken as the cell's.
  CELLGAUGE_IN_LINE bool observe(Equation& equation, Observation& seen) {
    State& state = state_;
    Filter<Number>& filter = state.filter;
    seen.take(filter.sigma(kSoc), equation, state.circuit);
    Event event = state.watch.look(cell_, seen, -filter.x[kOffset], state.settings.charger);
    if (state.mode != kCounting && state.mode_s == 0) event = kTimeIsUp;

    switch (action_for(state.mode, event)) {
      case kCount:
        state.mode = kCounting;
        return false;
      case kWait:
        state.window.hurry();
        if (state.mode == kTrusting) state.watch.gap_soc = seen.beyond_soc;
        return false;
      case kBeginFollowing:
        state.mode = kFollowing;
        state.mode_s = kRelaxingS;
        state.watch.jumping = false;
        filter.contradict(kOne, state.watch.gap_soc);
        return false;
      case kRestart:
        if (state.mode == kFollowing) forget_implied_current(equation);
        return start(equation, seen);
      case kMeasureResistance:
        filter.rethink(kFast, half(kMostResistances));
        state.watch.jumping = false;
        break;
      case kKeepFollowing:
        state.mode_s = kRelaxingS;
        break;
      case kCorrect:
        break;
    }
    const Fixed overruled_soc = correct(seen);
    if (state.charger.ended(cell_, seen, state.settings)) fill();
    // A charge may end at any moment now.
    if (state.charger.topped_s != 0 && !(state.status & kFull)) state.window.hurry();
    diagnose(seen, overruled_soc);
    return true;
  }

  CELLGAUGE_IN_LINE void forget_implied_current(Equation& equation) {
    for (uint8_t term = kCurrent; term <= kSlowCurrent; ++term) {
      add_to(state_.filter.x[kOffset], equation.terms[term]);
      state_.circuit.drive[term] = equation.terms[term];
    }
    this->see_current(false);
  }

  // Returns what the voltage did to the SOC, as far as that tells of a wrong set-up.
  CELLGAUGE_IN_LINE Fixed correct(const Observation& seen) {
    State& state = state_;
    Filter<Number>& filter = state.filter;
    const Fixed before_soc = filter.x[kSoc];
    const Fixed before_offset = filter.x[kOffset];
    // Just after a start, or while the SOC is vague, corrections are to be expected.
    const Fixed telling = state.mode_s != 0 ? kZero : one_less(squared(filter.sigma(kSoc) * fixed(16)));
    if (seen.beyond_soc != kZero && !seen.blind) {
      filter.contradict(seen.gap_share(), state.watch.gap_soc);
    }
    // A cell relaxes a little after its charge, and is no less full for that.
    if (!(state.status & kFull) || seen.blind || exceeds(seen.innovation, cell_.top_slope_v * kRelaxationSoc))
      filter.correct(cell_, seen);
    const Fixed moved_soc = filter.x[kSoc] - before_soc;
#ifndef __AVR__
    innovation_v = seen.innovation;
    corrected_soc = moved_soc;
#endif
    state.circuit.revise(before_offset - filter.x[kOffset], seen.spans);
    return moved_soc * telling;
  }

  CELLGAUGE_IN_LINE void fill() {
    state_.filter.fill(one_less(state_.charger.unfilled_soc), state_.status & kFull);
    state_.reserve.habits.unfilled_soc = at_most(one_less(state_.filter.x[kSoc]), kTopSoc);
    state_.status |= kFull;
    state_.watch.lean_soc = kZero;
  }

  void diagnose(const Findings& seen, Fixed overruled_soc) {
    Diagnosis& diagnosis = state_.diagnosis;
    diagnosis.follow_soc(seen, overruled_soc, state_.watch.gap_soc);
    diagnosis.follow_voltage(cell_, seen);
    diagnosis.judge(cell_, seen, state_.filter.x[kGain], state_.charger.miss_v, state_.reserve.cycles);
  }

  // Takes the SOC from the voltage, unless an earlier one stands.
  CELLGAUGE_ONE_COPY bool start(Equation& equation, Observation& seen) {
    State& state = state_;
    Filter<Number>& filter = state.filter;
    const uint8_t source = state.mode;
    Start found;
    found.find(equation, seen);
    const Fixed beyond_soc = found.distance_to(filter.x[kSoc]);

    state.mode = source == kSetByUser ? kTrusting : kCounting;
    state.mode_s = kTrustedS;
    state.window.hurry();
    memset(static_cast<void*>(&state.watch), 0, sizeof state.watch);
    if (keeps_soc(source, found.allows(beyond_soc), found.says_little())) {
      if (source == kGuessed) filter.place(kSoc, filter.x[kSoc], found.sigma);
      if (source != kSetByUser) filter.blur(beyond_soc);
      return true;
    }
    if (source >= kRecalled) {
      // It may be another cell.
      filter.doubt_cell(source == kRecalled);
      state.reserve.habits.peak = state.reserve.habits.load;  // A fault may have made the peak.
      if (source == kCounting) state.diagnosis.note_restart();
      state.status = kRestarted;
    }
    state.reserve.counted_soc = kZero;
    seen.soc = found.soc;
    seen.take(found.sigma, equation, state.circuit);
    state.watch.usual_drop_v = seen.drop_v;
    state.watch.usual_innovation_v = seen.innovation;
    filter.start(cell_, seen, found.sigma, found.unknown_v);
    return true;
  }
};

}  // namespace cellgauge

// Runs the gauge over a trial, for scoring.py. Here the tuned constants are variables.
#include <cellgauge/fuel_gauge.h>
#include <math.h>

#include <initializer_list>

using namespace cellgauge;

constexpr double kRestartS = 300;  // A restart counts as a fault of this length.

struct Trial {
  const Model* model;
  const int32_t* samples;
  const double* truth;
  const double* weights;
  int64_t rows;
  int64_t usable_from;  // From this row on, the truth is the usable charge.
  int64_t last_from;    // From this row on, only the last discharge is scored.
  int64_t to_cut_off;   // Whether to score the usable charge's bound, or the SOC's.
  double* sums;         // Weighted, in the order of scoring.py.
  double* trace;        // Null, or room for twenty values a row.
};

extern "C" void use(const double* values) {
  for (Fixed& constant : tuned_values) constant = fixed(*values++);
  rules_built = false;
}

extern "C" void score(const Trial* trial) {
  FuelGauge gauge(trial->model);
  double* sums = trial->sums;
  double* trace = trial->trace;
  const int32_t* in = trial->samples;
  for (int64_t row = 0; row < trial->rows; ++row, in += 5) {
    gauge.step({static_cast<uint32_t>(in[0]), in[1], in[2], static_cast<int16_t>(in[3]),
                static_cast<uint8_t>(in[4])});
    if (row == trial->last_from) sums[6] = gauge.health_percent();
    const double weight = trial->weights[row];
    if (weight == 0 && !trace) continue;
    const double shown =
        (row >= trial->usable_from ? gauge.usable_centi_percent() : gauge.soc_centi_percent()) / 100.0;
    const double error = fabs(shown - trial->truth[row]);
    const double bound =
        trial->to_cut_off ? gauge.usable_bound_percent() : gauge.bound_centi_percent() / 100.0;
    const bool flagged = gauge.status() & kMismatch;
    if (row >= trial->last_from) {
      sums[7] += weight * error * error;
    } else {
      sums[0] += weight * error * error;
      sums[1] += weight * (error > bound);
      sums[2] += weight * bound;
      sums[3] += weight * flagged;
      sums[4] += weight * (!flagged && error > fmax(bound, 5));
      sums[5] += weight * ((gauge.status() & (kVoltageFault | kUnseenCharge)) != 0);
      if (row < trial->usable_from && (gauge.status() & kRestarted)) sums[5] += kRestartS;
    }
    if (!trace) continue;
    const FuelGauge::State& state = gauge.state();
    for (int value : {int{gauge.soc_centi_percent()}, int{gauge.bound_centi_percent()},
                      int{gauge.usable_centi_percent()}, int{gauge.health_centi_percent()}}) {
      *trace++ = value / 100.0;
    }
    *trace++ = gauge.status();
    *trace++ = gauge.mismatch();
    *trace++ = gauge.minutes_to_empty();
    *trace++ = gauge.minutes_to_full();
    for (Fixed value : state.filter.x) *trace++ = raw(value) / 16777216.0;
    for (Fixed value : {gauge.core().innovation_v, state.watch.gap_soc, state.reserve.empty_soc,
                        state.diagnosis.suspicion_soc, state.charger.miss_v, state.filter.sigma(kSoc)}) {
      *trace++ = raw(value) / 16777216.0;
    }
  }
}

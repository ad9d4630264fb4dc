// The core over a whole log, for native.py. Each row of `out` is what `_trace_row` in run.py gives.
#include <CellGauge.h>
#include <string.h>

#ifdef _WIN32
#define EXPORT extern "C" __declspec(dllexport)
#else
#define EXPORT extern "C"
#endif

namespace {

constexpr int32_t kNotWeighed = INT32_MIN;

// A pack's cells and a meter. Each row of `out` is what `Monitoring.step` in monitoring.py gives.
struct Monitoring {
  const int32_t* cell_uv;  // A row for each sample, or null.
  int32_t* out;
  cellgauge::PackRecord* pack_record;  // Both are where it ended.
  cellgauge::MeterRecord* meter_record;
  int32_t cells;
  int32_t is_extremes;

  template <class Pack>
  void step(int64_t row, const cellgauge::Sample& sample, Pack& pack, cellgauge::Meter& meter) const {
    if (!cell_uv) {
      pack.step(sample);
    } else if (is_extremes) {
      pack.step_extremes(sample, cell_uv[2 * row], cell_uv[2 * row + 1]);
    } else {
      pack.step_cells(sample, cell_uv + cells * row);
    }
    meter.step(pack);
    int32_t* at = out + 5 * row;
    *at++ = pack.minutes_to_full();
    *at++ = meter.power_mw() == cellgauge::kNoPower ? 0 : pack.total().cell_uv;
    *at++ = meter.usable_mwh(pack);
    *at++ = pack.weakest_cell();
    *at = pack.has_cell_fault() ? pack.faulty_cell() : -1;
  }
};

struct Run {
  const cellgauge::Model* model;
  uint32_t* words;  // The readout's and then the state's: where to start, and afterwards where it ended.
  const int32_t* samples;
  const int32_t* sleeps;  // The time and the current before each sample, or null.
  int32_t* out;
  const Monitoring* monitoring;  // Or null.
  int64_t rows;
};

template <class Gauge>
void trace(const Run& run) {
  const Monitoring* monitoring = run.monitoring;
  Gauge gauge(monitoring ? monitoring->cells : 1, run.model);
  cellgauge::Meter meter;
  cellgauge::Readout& readout = gauge.readout();
  typename Gauge::State& state = gauge.state();
  uint32_t* state_words = run.words + sizeof readout / 4;
  memcpy(&readout, run.words, sizeof readout);
  memcpy(static_cast<void*>(&state), state_words, sizeof state);
  int32_t* out = run.out;
  cellgauge::Fixed& corrected_soc = gauge.core().corrected_soc;
  for (int64_t row = 0; row < run.rows; ++row) {
    const int32_t* in = run.samples + 5 * row;
    if (run.sleeps && run.sleeps[2 * row] != 0) {
      gauge.sleep(static_cast<uint32_t>(run.sleeps[2 * row]), run.sleeps[2 * row + 1]);
      meter.sleep(static_cast<uint32_t>(run.sleeps[2 * row]), run.sleeps[2 * row + 1]);
    }
    corrected_soc = cellgauge::Fixed(kNotWeighed);
    const cellgauge::Sample sample = {static_cast<uint32_t>(in[0]), in[1], in[2], static_cast<int16_t>(in[3]),
                                      static_cast<uint8_t>(in[4])};
    monitoring ? monitoring->step(row, sample, gauge, meter) : gauge.step(sample);
    *out++ = raw(gauge.core().soc());
    *out++ = gauge.has_estimate() ? gauge.bound_centi_percent() : gauge.core().bound_centi_percent();
    *out++ = gauge.health_centi_percent();
    *out++ = gauge.status();
    *out++ = gauge.mismatch();
    *out++ = gauge.usable_centi_percent();
    *out++ = gauge.minutes_to_empty();
    *out++ = gauge.usable_bound_centi_percent();
    *out++ = raw(gauge.core().innovation_v);
    *out++ = raw(corrected_soc);
  }
  memcpy(run.words, &readout, sizeof readout);
  memcpy(state_words, &state, sizeof state);
  if (!monitoring) return;
  gauge.save(*monitoring->pack_record);
  meter.save(*monitoring->meter_record);
}

}  // namespace

EXPORT void run_fixed(const Run* run) { trace<cellgauge::PackGauge>(*run); }
EXPORT void run_float(const Run* run) { trace<cellgauge::FloatPackGauge>(*run); }

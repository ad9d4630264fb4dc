// Obeys one call at a time on a PackGauge and a Meter, on any processor. machines.py says what the words are.
#include <CellGauge.h>
#include <stddef.h>

inline void* operator new(size_t, cellgauge::PackGauge* place) { return place; }

enum Kind : int32_t { kStart, kTotal, kCells, kExtremes, kSleep, kForget, kClearHistory, kReload, kSet };

struct Call {
  int32_t kind;
  uint32_t dt_ms;
  int32_t total_uv, current_ua, flags;
  int32_t cell_uv[cellgauge::kMostCells];
};

struct Reply {
  int32_t words[13];
  cellgauge::PackRecord pack;
  cellgauge::MeterRecord meter;
};

// The emulators construct no globals.
alignas(8) char pack_space[sizeof(cellgauge::PackGauge)];
cellgauge::Meter meter;

Call call;
Reply reply;

extern "C" void run() {
  cellgauge::PackGauge* const place = reinterpret_cast<cellgauge::PackGauge*>(pack_space);
  cellgauge::PackGauge& pack = *place;
  const cellgauge::Sample sample = {call.dt_ms, call.total_uv, call.current_ua, 2500,
                                    static_cast<uint8_t>(call.flags)};
  if (call.kind == kStart) {
    new (place) cellgauge::PackGauge(static_cast<int>(call.dt_ms), &cellgauge::kLiIon);
    meter = cellgauge::Meter();
  }
  if (call.kind == kTotal) pack.step(sample);
  if (call.kind == kCells) pack.step_cells(sample, call.cell_uv);
  if (call.kind == kExtremes) pack.step_extremes(sample, call.cell_uv[0], call.cell_uv[1]);
  if (call.kind >= kTotal && call.kind <= kExtremes) meter.step(pack);
  if (call.kind == kSleep) {
    pack.sleep(call.dt_ms, call.current_ua);
    meter.sleep(call.dt_ms, call.current_ua);
  }
  if (call.kind == kForget) pack.forget();
  if (call.kind == kSet) pack.set_soc_centi_percent(8000);
  if (call.kind == kClearHistory) meter.clear_history();
  int32_t* out = reply.words;
  *out++ = call.kind == kReload ? pack.restore(reply.pack) + 2 * meter.restore(reply.meter) : 0;
  *out++ = pack.usable_centi_percent();
  *out++ = pack.bound_centi_percent();
  *out++ = pack.remaining_mah();
  *out++ = pack.minutes_to_empty();
  *out++ = pack.status();
  *out++ = pack.has_cell_fault() ? pack.faulty_cell() : -1;
  *out++ = pack.spread_uv();
  *out++ = pack.stranded_mah();
  *out++ = meter.power_mw();
  *out++ = meter.usable_mwh(pack);
  *out++ = meter.minutes_at_mw(pack, call.current_ua);
  *out = meter.minutes_at_ua(pack, call.current_ua);
  pack.save(reply.pack);
  meter.save(reply.meter);
}

#ifdef __AVR__
#include <avr/io.h>

int main() {
  for (;;) {
    GPIOR0 = 1;  // The simulator stops here.
    asm volatile("nop\n nop" ::: "memory");
    run();
    asm volatile("" ::: "memory");
  }
}
#endif

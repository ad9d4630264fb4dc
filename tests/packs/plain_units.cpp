// The methods in volts, amps and watts, which have no twin in Python. Prints a name and a value on each line.
#include <CellGauge.h>
#include <stdio.h>

#define SHOW(value) printf("%s\t%.7g\n", #value, static_cast<double>(value))
#define SAY(text) printf("%s\t%s\n", #text, text ? text : "none")

int main() {
  using namespace cellgauge;
  FloatPackGauge pack(4, &kLiFePO4, 100000);
  Meter meter, fresh;
  const float cells[] = {3.25f, 3.25f, 3.2f, 3.3f}, broken[] = {3.25f, NAN, 3.2f, 3.3f};
  pack.set_soc_percent(50);
  pack.update_cells(3600000, cells, -10);
  meter.step(pack);
  meter.sleep_amps(3600000, 1);
  SHOW(pack.weakest_cell());
  SHOW(meter.watts());
  SHOW(meter.in_wh());
  SHOW(meter.out_wh());
  SHOW(meter.lowest_volts());
  SHOW(meter.deepest_discharge_percent() + pack.usable_percent());
  SHOW(meter.minutes_at_watts(pack, 60) / meter.usable_wh(pack));
  SHOW(meter.minutes_at_watts(pack, 3000) * 50 / meter.usable_wh(pack));
  SHOW(meter.minutes_at_amps(pack, 6) * 100.0 / pack.remaining_mah());
  SHOW(meter.minutes_at_watts(pack, NAN));
  SHOW(pack.bound_percent() * 100 / pack.bound_centi_percent());
  SHOW(fresh.watts());
  SHOW(fresh.highest_volts());
  SHOW(fresh.minutes_since_full());
  pack.update_cells(1000, broken, -10);
  SHOW(pack.faulty_cell());
  SAY(pack.problem());

  PackGauge ends(10, &kLiIon, 5000), total(3, &kLiIon, 5000), none(260, &kLiIon, 5000);
  ends.update_extremes(1000, 3.7f, 3.8f, NAN, 0);
  SHOW(ends.total().cell_uv);
  SAY(ends.problem());
  FuelGauge one(&kLiIon, 5000);
  one.update(1000, 3.75f, -2);
  fresh.update(one, 1000, 3.75f, -2);
  total.update(1000, 11.25f, -2);
  SHOW(total.soc_centi_percent() - one.soc_centi_percent());
  SHOW(fresh.power_mw());
  none.update(1000, 15, 0);
  none.update_cells(1000, cells, 0);
  none.update_extremes(1000, 3.7f, 3.8f, 15, 0);
  meter.step(none);
  SHOW(none.has_estimate());
  SAY(none.problem());

  PackGauge uneven(2, &kLiIon, 5000);
  const float apart[] = {2.7f, 3.6f};
  uneven.update_cells(1000, apart, -1);
  uneven.state().diagnosis.cause = ends.state().diagnosis.cause = kWrongCapacity;
  SAY(uneven.problem());
  SAY(PackGauge(ends).problem());

  PackRecord record;
  ends.save(record);
  SHOW(total.restore(record));
  SHOW(ends.restore(record));
  record.bytes[9] ^= 1;
  SHOW(ends.restore(record) || meter.restore(MeterRecord()));
}

"""A gauge for cells in series. The twin of pack_gauge.h, less its plain units. The count must be good."""

from collections.abc import Sequence
from dataclasses import astuple
from struct import Struct

from cellgauge.codegen.constants import Constants
from cellgauge.reference.curve import ALL, curve_of, has_been_set, soc_centi_percent
from cellgauge.reference.fuel_gauge import NO_ESTIMATE, FuelGauge
from cellgauge.reference.pack_balance import Balance, Drawn
from cellgauge.reference.pack_doubt import Doubt
from cellgauge.reference.pack_voltage import MOST_CELLS, Extremes, equivalent_cell_uv, extremes_of
from cellgauge.reference.pack_wires import WireWatch
from cellgauge.reference.record import Format
from cellgauge.reference.sag import Sag
from cellgauge.reference.sample import RESTARTED, VOLTAGE_INVALID, Sample
from cellgauge.reference.scale import divide, scale

CELL_FAULT_NAME = "cell_fault"
PACK_RECORD = Format(1, Struct(f"< BB hhhBB hh hhhhhBBBB {MOST_CELLS}B BB"))


class PackGauge(FuelGauge):
    def __init__(self, cells: int, model: Constants, arithmetic: str = "fixed") -> None:
        super().__init__(model, arithmetic)
        self.cells = cells
        self.wires, self.balance, self.doubt = WireWatch(), Balance(), Doubt()
        self.origin_percent = 0
        self._day_ms, self._since_looks = 0, Drawn()
        self._begin(Sample(0, 0, 0, 2500, VOLTAGE_INVALID))

    def step_cells(self, sample: Sample, cell_uv: Sequence[int]) -> None:
        curve = curve_of(self)
        bad = next((k for k, uv in enumerate(cell_uv) if not curve.is_possible(uv)), None)
        self._begin(sample._replace(cell_uv=sum(cell_uv[:bad])))
        if bad is not None:
            self._blame(bad + 1)
        if self._is_spoilt():
            self._count_only()
        else:
            self._take(extremes_of(cell_uv), cell_uv)

    def step_extremes(self, sample: Sample, lowest_uv: int, highest_uv: int) -> None:
        curve = curve_of(self)
        self._begin(sample)
        if not (curve.is_possible(lowest_uv) and curve.is_possible(highest_uv)):
            self._blame(0)
        if self._is_spoilt():
            self._count_only()
            return
        if not curve.is_possible(divide(sample.cell_uv, self.cells)):
            self.total = sample._replace(cell_uv=(lowest_uv + highest_uv) // 2 * self.cells)
        self._take(Extremes(min(lowest_uv, highest_uv), max(lowest_uv, highest_uv)), None)

    def step(self, sample: Sample) -> None:
        self._begin(sample)
        self._step_cell(divide(sample.cell_uv, self.cells))

    def sleep(self, ms: int, current_ua: int) -> None:
        super().sleep(ms, current_ua)
        self.wires.sleep(ms)
        self._pass(ms, current_ua)

    def stranded_mah(self) -> int:
        if not self.balance.has_bottom():
            return NO_ESTIMATE
        share, health = self.balance.stranded_centi_percent, min(self.core.health_centi_percent(), ALL)
        return scale(self.core.capacity_mah(), share, max(ALL - share, health))

    def bound_centi_percent(self) -> int:
        return self._widened(super().bound_centi_percent())

    def usable_bound_centi_percent(self) -> int:
        return self._widened(super().usable_bound_centi_percent())

    def _widened(self, own: int) -> int:
        if own == NO_ESTIMATE:
            return own
        return max(self.doubt.centi_percent(self, self.spread_uv) + own // 2, own)

    def remaining_mah(self) -> int:
        return self.discounted(super().remaining_mah())

    def minutes_to_empty(self) -> int:
        return self.discounted(super().minutes_to_empty())

    def discounted(self, amount: int) -> int:
        apart = self.balance.apart_centi_percent
        if amount <= 0 or apart <= 1 or self.core.cycles() != 0:
            return amount
        share, learned = ALL - apart, min(self.core.health_centi_percent(), ALL)
        if share >= learned:
            return amount
        left, usable = scale(amount, share, learned), self.usable_centi_percent()
        drawn = self.origin_percent * 100 - usable
        if drawn <= 0 or usable <= 0:
            return left
        return left - min(scale(amount - left, drawn, usable), left // 2)

    def forget(self) -> None:
        super().forget()
        self.wires, self.balance, self.doubt = WireWatch(), Balance(), Doubt()
        self.origin_percent = 0

    def save_record(self) -> bytes:
        sag, below_top, *fields = astuple(self.balance)
        return PACK_RECORD.write(
            self.cells,
            self.origin_percent,
            *astuple(self.wires),
            *sag,
            *fields,
            *below_top,
            *astuple(self.doubt),
        )

    def restore_record(self, record: bytes) -> bool:
        fields = PACK_RECORD.read(record)
        if fields is None or fields[0] != self.cells:
            return False
        self.origin_percent, self.wires = fields[1], WireWatch(*fields[2:7])
        self.balance = Balance(Sag(*fields[7:9]), list(fields[18:-2]), *fields[9:18])
        self.doubt = Doubt(*fields[-2:])
        return True

    def _is_spoilt(self) -> bool:
        return self.has_bad_cell or bool(self.total.flags & VOLTAGE_INVALID)

    def _begin(self, sample: Sample) -> None:
        self.total, self.spread_uv = sample, NO_ESTIMATE
        self.has_bad_cell, self.faulty_cell = False, 0

    def _blame(self, cell: int) -> None:
        self.has_bad_cell, self.faulty_cell = True, cell

    def _take(self, ends: Extremes, cell_uv: Sequence[int] | None) -> None:
        if not self.wires.believes(self, self.total, ends):
            self._blame(self.wires.loose_cell)
            self._count_only()
            return
        equivalent_uv = equivalent_cell_uv(curve_of(self), ends)
        self.spread_uv = ends.spread_uv()
        if has_been_set(self):
            self.doubt.anchor = 0
        self._step_cell(equivalent_uv)
        self.wires.settle(soc_centi_percent(self))
        is_at_bottom = self.balance.step(self, equivalent_uv, ends, cell_uv, self._since_looks)
        if self.cells > 1:
            self.doubt.step(self, is_at_bottom)
        self._note_origin()

    def _note_origin(self) -> None:
        if not self.has_estimate():
            return
        percent = self.usable_centi_percent() // 100
        is_fresh = self.core.status() & RESTARTED or (
            self.balance.has_bottom() and self.core.current_ua() > 0
        )
        if is_fresh or percent > self.origin_percent:
            self.origin_percent = percent

    def _count_only(self) -> None:
        self.total = self.total._replace(flags=self.total.flags | VOLTAGE_INVALID)
        self._step_cell(0)

    def _step_cell(self, cell_uv: int) -> None:
        super().step(self.total._replace(cell_uv=cell_uv))
        if self.cells > 1 and self.core.usable_centi_percent() == 0:
            self.readout.shown_centi_percent = 0
        self._pass(self.total.dt_ms, self.core.current_ua())

    def _pass(self, ms: int, current_ua: int) -> None:
        self._day_ms = self.doubt.pass_time(ms, self._day_ms)
        self._since_looks.add(ms, current_ua, self.core.capacity_mah())

"""Which cell limits a pack, what that strands, and whether balancing mends it. The twin of pack_balance.h."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from cellgauge.reference.curve import ALL, Curve, curve_of, expected_uv
from cellgauge.reference.fuel_gauge import FuelGauge
from cellgauge.reference.pack_voltage import MOST_CELLS, Extremes
from cellgauge.reference.sag import Sag
from cellgauge.reference.sample import FULL, VOLTAGE_FAULT
from cellgauge.reference.scale import divide, scale

WEAKNESS_UNKNOWN, CELLS_MATCH, CELL_BEHIND, CELL_WORN = range(4)
WEAKNESS_NAMES = (None, "matched", "behind", "worn")
"""By value."""

_FLOW_UA_PER_MAH = 10
_NEAR_FULL_UV = 100_000
_STEP_UV = 4000
_NOISE_UV = 5000
_END_CENTI_PERCENT = 1500
_NOTABLE_CENTI_PERCENT = 500
_ENOUGH_LOOKS = 5
_MOST_CENTI_PERCENT = 5000
_LEAST_UV_PER_CENTI_PERCENT = 40
_FRESH_CYCLES = 2
_CHARGING_UV = 50_000
_KNEE_CENTI_PERCENT = 2000
_UNITS_PER_CENTI_PERCENT = 36_000


@dataclass
class Drawn:
    units: int = 0

    def centi_percent(self) -> int:
        return self.units // _UNITS_PER_CENTI_PERCENT

    def add(self, ms: int, current_ua: int, capacity_mah: int) -> None:
        units = self.units - scale(current_ua, ms, 10 * capacity_mah + 1)
        self.units = min(max(units, 0), 1500 * _UNITS_PER_CENTI_PERCENT)


@dataclass
class Balance:
    sag: Sag = field(default_factory=Sag)
    below_top: list[int] = field(default_factory=lambda: [0] * MOST_CELLS)
    top_mv: int = 0
    stranded_centi_percent: int = 0
    low_centi_percent: int = 0
    high_mv: int = 0
    apart_centi_percent: int = 0
    looks: int = 0
    top_cycle: int = 0
    weakest: int = 0
    weakness: int = WEAKNESS_UNKNOWN

    def has_bottom(self) -> bool:
        return self.stranded_centi_percent != 0

    def is_uneven(self) -> bool:
        return self.stranded_centi_percent >= _NOTABLE_CENTI_PERCENT

    def step(
        self,
        gauge: FuelGauge,
        equivalent_uv: int,
        ends: Extremes,
        cell_uv: Sequence[int] | None,
        since_looks: Drawn,
    ) -> bool:
        core = gauge.core
        if not gauge.has_estimate() or core.status() & VOLTAGE_FAULT:
            return False
        curve, current_ua, usable = curve_of(gauge), core.current_ua(), gauge.usable_centi_percent()
        least_ua = core.capacity_mah() * _FLOW_UA_PER_MAH
        charging = current_ua > least_ua
        expected = expected_uv(gauge)
        has_drawn = self.sag.step(
            gauge, divide(expected + equivalent_uv, 2) if self.has_bottom() else expected
        )
        is_empty = ends.lowest_uv <= curve.empty_uv and not charging
        is_running_out = is_empty or (current_ua < 0 and usable <= _END_CENTI_PERCENT)
        cycle = core.cycles() % 256

        if core.status() & FULL:
            self.apart_centi_percent = 0
        if has_drawn or self.apart_centi_percent == 0:
            self._note_apart(curve, ends, has_drawn or current_ua < -least_ua)
        if cell_uv is not None:
            if self.weakest == 0 or is_running_out or not (self.has_bottom() or charging):
                self._name_weakest(ends, cell_uv)
            if (
                charging
                and usable >= ALL - _END_CENTI_PERCENT
                and ends.highest_uv >= curve.full_uv - _NEAR_FULL_UV
            ):
                self._note_top(ends, cell_uv, cycle)
        if not is_empty and usable > 2 * _END_CENTI_PERCENT:
            self.looks = 0
        is_look = is_running_out and has_drawn
        if is_look or (is_empty and self.looks == 0):
            self._note_bottom(curve, ends, since_looks)
        has_looked = is_empty or (is_look and self.looks == _ENOUGH_LOOKS)
        if not has_looked or self.low_centi_percent > _END_CENTI_PERCENT:
            return False
        self._find_stranded(curve, since_looks if is_empty else None)
        self._judge(curve, cycle)
        return True

    def _note_apart(self, curve: Curve, ends: Extremes, loaded: bool) -> None:
        most = curve.centi_percent_at(ends.highest_uv + self.sag.uv() - _NOISE_UV, loaded)
        by_curve = most - curve.centi_percent_at(ends.lowest_uv + self.sag.uv(), loaded)
        seen = _known(min(by_curve, divide(ends.spread_uv() - _NOISE_UV, _LEAST_UV_PER_CENTI_PERCENT)))
        before = self.apart_centi_percent
        self.apart_centi_percent = _known(before + divide(seen - before, _ENOUGH_LOOKS)) if before else seen

    def _name_weakest(self, ends: Extremes, cell_uv: Sequence[int]) -> None:
        if self.weakest != 0 and cell_uv[self.weakest - 1] <= ends.lowest_uv + _NOISE_UV:
            return
        self.weakest = ends.lowest_cell
        if self.weakness != CELLS_MATCH:
            self.weakness = WEAKNESS_UNKNOWN

    def _note_top(self, ends: Extremes, cell_uv: Sequence[int], cycle: int) -> None:
        self.top_mv, self.top_cycle = ends.highest_uv // 1000, cycle
        self.below_top[: len(cell_uv)] = [min((ends.highest_uv - uv) // _STEP_UV, 255) for uv in cell_uv]

    def _note_bottom(self, curve: Curve, ends: Extremes, since_looks: Drawn) -> None:
        self.looks = min(self.looks + 1, _ENOUGH_LOOKS)
        since_looks.units -= since_looks.units // self.looks
        least = curve.centi_percent_at(ends.lowest_uv + self.sag.uv(), True)
        self.low_centi_percent += divide(least - self.low_centi_percent, self.looks)
        self.high_mv += divide(ends.highest_uv // 1000 - self.high_mv, self.looks)

    def _find_stranded(self, curve: Curve, until_empty: Drawn | None) -> None:
        more = curve.centi_percent_at(self.high_mv * 1000 + self.sag.uv(), True) - self.low_centi_percent
        if until_empty:
            left = curve.centi_percent_at(curve.empty_uv + self.sag.uv(), True)
            overread = self.low_centi_percent - until_empty.centi_percent() - left
            below_knee = _KNEE_CENTI_PERCENT - self.low_centi_percent
            more += divide(overread * more, below_knee) if more < below_knee else overread
        self.stranded_centi_percent = _known(more)

    def _judge(self, curve: Curve, cycle: int) -> None:
        if (cycle - self.top_cycle) % 256 > _FRESH_CYCLES:
            self.top_mv = 0
        has_top = self.top_mv != 0 and self.weakest != 0
        if not self.is_uneven():
            filled_apart = has_top and self._room(curve, max(self.below_top), 0) >= _NOTABLE_CENTI_PERCENT
            self.weakness = WEAKNESS_UNKNOWN if filled_apart else CELLS_MATCH
        elif has_top:
            steps = self.below_top[self.weakest - 1]
            room = max(self._room(curve, steps, 0), self._room(curve, steps, _CHARGING_UV))
            self.weakness = CELL_BEHIND if room >= self.stranded_centi_percent // 2 else CELL_WORN
        elif self.weakness == CELLS_MATCH:
            self.weakness = WEAKNESS_UNKNOWN

    def _room(self, curve: Curve, steps_below: int, excess_uv: int) -> int:
        top_uv = self.top_mv * 1000 - excess_uv
        return curve.centi_percent_at(top_uv, False) - curve.centi_percent_at(
            top_uv - steps_below * _STEP_UV, False
        )


def _known(centi_percent: int) -> int:
    return min(max(centi_percent, 1), _MOST_CENTI_PERCENT)

"""The voltage equation. The twin of equation.h."""

from collections.abc import Sequence

from cellgauge.codegen import core_model as table
from cellgauge.codegen.core_model import Place
from cellgauge.reference import tuned
from cellgauge.reference.cell import Cell
from cellgauge.reference.circuit import CURRENT, DIRECTION, FAST_CURRENT, HISTORY, SLOW_CURRENT
from cellgauge.reference.kalman import FAST, GAIN, SLOW
from cellgauge.reference.number import (
    ONE,
    Fixed,
    add_product,
    added,
    bounded_v,
    div,
    fixed,
    half,
    limit,
    mul,
    one_less,
)

MOST_SPREAD_V = fixed(0.125)
LIGHT_LOAD_C_RATE = fixed(0.05)
OWN_MARGIN_PER_DROP = fixed(0.1)
RESISTANCE_PER_GAIN = fixed(0.75)


class Equation:
    def __init__(self, cell: Cell, x: list[Fixed], temperature: Place, terms: list[Fixed]) -> None:
        self.cell, self.x, self.temperature, self.terms = cell, x, temperature, terms
        self.level_v = self.extra_error_v = self.margin_per_drop = self.noise_share = 0
        self.volts = self.fast_v = self.slow_v = self.drop_v = self.error_v = self.margin_v = 0
        self.tables: list[Fixed] = []

    def look_up(self, soc: Fixed) -> None:
        self.tables = tables = self.cell.look_up(soc, self.temperature)
        rested_v = added(tables[table.SHIFT], self.cell.ocv(soc) + self.level_v)
        volts = add_product(rested_v, tables[table.HYSTERESIS], self.terms[HISTORY])
        volts = add_product(volts, tables[table.INSTANT_HYSTERESIS], self.terms[DIRECTION])
        self.drop_v = self._across_resistances(self.terms)
        least_v = mul(self.cell.unlike, tuned.SLOW_HYSTERESIS_V)
        unsure_v = mul(
            least_v + mul(tables[table.HYSTERESIS], tuned.SLOW_PER_HYSTERESIS), self.terms[HISTORY]
        )
        self.slow_v = added(unsure_v, self.slow_v)
        self.volts = add_product(added(self.drop_v, volts), unsure_v, self.x[SLOW])

        spread_v = half(abs(tables[table.SHAPE_SPREAD])) + tables[table.OCV_SPREAD]
        error_v = mul(min(spread_v, MOST_SPREAD_V), tuned.ERROR_PER_SPREAD) + self.extra_error_v
        self.error_v = add_product(error_v, tables[table.RESIDUAL], tuned.ERROR_PER_RESIDUAL)
        loaded_v = abs(self.drop_v) + mul(tables[table.HYSTERESIS], tuned.MARGIN_PER_HYSTERESIS)
        self.margin_v = mul(loaded_v, self.margin_per_drop) + self.error_v

    def resistance_v(self, fast_settled: Fixed = ONE, slow_settled: Fixed = ONE) -> Fixed:
        return self._across_resistances((ONE, fast_settled, slow_settled))

    def soc_at(self, wanted_v: Fixed, margins: Fixed) -> Fixed:
        return self.soc_near(fixed(0.5), fixed(0.5), wanted_v, margins)

    def soc_near(self, soc: Fixed, reach: Fixed, wanted_v: Fixed, margins: Fixed) -> Fixed:
        stride = half(reach)
        while stride > fixed(0.0009):
            self.look_up(soc)
            soc += stride if mul(self.margin_v, margins) + self.volts < wanted_v else -stride
            stride = half(stride)
        return soc

    def expect_errors(self, is_news: bool, level_sigma_v: Fixed) -> None:
        cell, load = self.cell, self.terms[SLOW_CURRENT]
        self.noise_share = cell.between(tuned.OWN_NOISE_SHARE, ONE if is_news else tuned.NOISE_SHARE)
        self.margin_per_drop = cell.between(OWN_MARGIN_PER_DROP, tuned.MARGIN_PER_DROP)
        light_v = mul(one_less(div(abs(load), LIGHT_LOAD_C_RATE)), cell.model.light_load_v)
        unseen_v = light_v + cell.model.charging_v if load > 0 else light_v
        self.extra_error_v = mul(cell.unlike, tuned.ERROR_V) + unseen_v + level_sigma_v

    def _across_resistances(self, currents: Sequence[Fixed]) -> Fixed:
        tables = self.tables
        ohmic_v = mul(tables[table.R0], currents[CURRENT])
        for_capacity = mul(self.x[GAIN], RESISTANCE_PER_GAIN) + ONE
        self.fast_v = mul(for_capacity, add_product(ohmic_v, tables[table.R1], currents[FAST_CURRENT]))
        self.slow_v = mul(for_capacity, mul(tables[table.R2], currents[SLOW_CURRENT]))
        learned_v = add_product(limit(self.fast_v + self.slow_v), self.fast_v, self.x[FAST])
        return bounded_v(add_product(learned_v, self.slow_v, self.x[SLOW]))

"""All that packs and energy know of the cell's model. The twin of curve.h."""

from weakref import WeakKeyDictionary

from cellgauge.codegen import q24
from cellgauge.codegen.constants import Constants
from cellgauge.codegen.core_model import (
    FULL_SOC,
    HYSTERESIS,
    R0,
    R1,
    R2,
    SHIFT,
    locate_temperature,
    ocv_at,
    tables_at,
)
from cellgauge.reference.fuel_gauge import NO_ESTIMATE, FuelGauge
from cellgauge.reference.number import Fixed, mul, ratio
from cellgauge.reference.supervisor import SET_BY_USER

ALL = 10000


class Curve:
    def __init__(self, model: Constants) -> None:
        self._model = model
        self._known_uv: dict[tuple[int, bool], int] = {}
        self.empty_uv, self.full_uv = _microvolts(model.empty_v), _microvolts(model.full_v)
        self.least_possible_uv, self.most_possible_uv = model.lowest_uv + 1, model.highest_uv - 1

    def is_possible(self, cell_uv: int) -> bool:
        return self.least_possible_uv <= cell_uv <= self.most_possible_uv

    def uv_at(self, centi_percent: int, loaded: bool) -> int:
        if (centi_percent, loaded) not in self._known_uv:
            soc = self._model.soc_origin + mul(self._model.soc_scale, centi_percent * (FULL_SOC // ALL))
            self._known_uv[centi_percent, loaded] = _microvolts(_voltage_at(self._model, soc, loaded))
        return self._known_uv[centi_percent, loaded]

    def centi_percent_at(self, cell_uv: int, loaded: bool) -> int:
        found, stride = 0, 5120
        while stride >= 10:
            if found + stride <= ALL and self.uv_at(found + stride, loaded) < cell_uv:
                found += stride
            stride //= 2
        return found


_curves: WeakKeyDictionary[FuelGauge, Curve] = WeakKeyDictionary()


def curve_of(gauge: FuelGauge) -> Curve:
    if gauge not in _curves:
        _curves[gauge] = Curve(gauge.core.model)
    return _curves[gauge]


def usable_capacity_mah(gauge: FuelGauge) -> int:
    return gauge.core.usable_capacity_mah()


def has_been_set(gauge: FuelGauge) -> bool:
    return gauge.core.state.mode == SET_BY_USER


def soc_centi_percent(gauge: FuelGauge) -> int:
    """As the C++ `FuelGauge` gives it."""
    return gauge.core.soc_centi_percent() if gauge.has_estimate() else NO_ESTIMATE


def expected_uv(gauge: FuelGauge) -> int:
    drop_uv = _microvolts(gauge.core.state.watch.usual_drop_v)
    return curve_of(gauge).uv_at(soc_centi_percent(gauge), False) + drop_uv


def _microvolts(volts: Fixed) -> int:
    return q24.multiply(volts, 1_000_000)


def _voltage_at(model: Constants, soc: Fixed, loaded: bool) -> Fixed:
    """The twin of `labelling::voltage_at` in label.h."""
    tables = tables_at(model, soc, locate_temperature(model, 2500))
    rested_v = ocv_at(model, soc) + tables[SHIFT]
    if not loaded:
        return rested_v
    return rested_v - tables[HYSTERESIS] - mul(tables[R0] + tables[R1] + tables[R2], ratio(1, 20))

"""A model for a cell that is known by its label: a capacity, a full voltage and an empty one."""

import numpy as np
from msgspec.structs import replace

from cellgauge.arrays import Floats
from cellgauge.errors import CellGaugeError
from cellgauge.model.causes import FAMILIES_BY_VOLTAGE
from cellgauge.model.cell import CHARGER_OVER_REST_V, TABLE_NAMES, CellModel, Ocv, as_table, rounded_row
from cellgauge.model.checks import check_model
from cellgauge.model.circuit import ROOM_TEMPERATURE_C

_RATING_C_RATE = 0.05  # the capacity is what so light a load can draw
_MOST_ABOVE_FULL_V = 0.1
_MOST_BELOW_FULL_V = 0.3  # a label's nominal voltage is further down
_SLACK_V = 1e-4  # so that rounding does not decide a label that is just on a limit
LEAST_EMPTY_SHARE = 0.52  # of the full voltage; every lithium cell is harmed below it
_LEAST_WINDOW_PERCENT = 20.0
_LEAST_KNOT_GAP_PERCENT = 0.2
_SOC_PERCENT = np.linspace(0, 100, 2001)


def labelled(
    base: CellModel,
    *,
    capacity_ah: float | None = None,
    full_v: float | None = None,
    empty_v: float | None = None,
) -> CellModel:
    """`base` between a charger's voltage and a device's cut-off, holding `capacity_ah` between the two.

    A voltage that is given without a capacity moves that end, and takes the capacity with it.
    """
    _check(base, capacity_ah, full_v, empty_v)
    lowest, highest = window_percent(base, full_v, empty_v)
    model = replace(base, full_v=full_v or base.full_v, empty_v=empty_v or base.empty_voltage_v)
    if highest - lowest < _LEAST_WINDOW_PERCENT:
        raise CellGaugeError(
            f"only {max(highest - lowest, 0):.0f}% of the charge of {base.name!r} lies between "
            f"{model.empty_voltage_v:g} V and {model.full_voltage_v:g} V. Check both, and the family."
        )
    if (lowest, highest) != (0, 100):
        model = cropped(replace(model, full_v=model.full_voltage_v), lowest, highest)
    if capacity_ah is not None:
        model = model.rated(capacity_ah)
    check_model(model, f"the model made from {base.name!r}")
    return model


def window_percent(base: CellModel, full_v: float | None, empty_v: float | None) -> tuple[float, float]:
    """The SOCs of `base` at which a light load reaches `empty_v`, and at which a charge to `full_v` ends."""
    rested_v = np.maximum.accumulate(base.open_circuit_v(_SOC_PERCENT, ROOM_TEMPERATURE_C))
    lowest, highest = 0.0, 100.0
    if empty_v is not None:
        loaded_v = rested_v - base.lookup("hysteresis_v", _SOC_PERCENT, ROOM_TEMPERATURE_C)
        loaded_v -= total_ohm(base, _SOC_PERCENT) * _RATING_C_RATE * base.capacity_ah
        lowest = float(np.interp(empty_v, np.maximum.accumulate(loaded_v), _SOC_PERCENT))
    if full_v is not None and full_v < base.full_voltage_v:
        over_rest_v = min(base.full_voltage_v - rested_v[-1], CHARGER_OVER_REST_V)
        highest = float(np.interp(full_v - over_rest_v, rested_v, _SOC_PERCENT))
    return lowest, highest


def least_empty_v(model: CellModel) -> float:
    """A lower cut-off ruins the cell. Only a model that is itself empty lower, as sodium is, may go there."""
    return min(LEAST_EMPTY_SHARE * model.full_voltage_v, model.empty_voltage_v)


def total_ohm(model: CellModel, soc_percent: Floats | float) -> Floats:
    """The resistance to a steady load, at room temperature."""
    parts = (model.lookup(name, soc_percent, ROOM_TEMPERATURE_C) for name in TABLE_NAMES if "ohm" in name)
    return np.asarray(sum(parts))


def _check(base: CellModel, capacity_ah: float | None, full_v: float | None, empty_v: float | None) -> None:
    if capacity_ah is not None and not 0.005 <= capacity_ah <= 2000:
        raise CellGaugeError(
            f"--capacity-ah must be from 0.005 to 2,000, not {capacity_ah:g}. 1,000 mAh on a label is 1 Ah."
        )
    top_v = base.full_voltage_v
    if (
        full_v is not None
        and not -_MOST_BELOW_FULL_V - _SLACK_V <= full_v - top_v <= _MOST_ABOVE_FULL_V + _SLACK_V
    ):
        raise CellGaugeError(
            f"--full-v cannot be {full_v:g}: {base.name!r} is full at {top_v:.3g} V. Give one cell's voltage "
            "at the end of a charge, not the nominal one on its label, and its family: "
            f"{FAMILIES_BY_VOLTAGE}. For a whole pack's voltages, `cellgauge model` takes --series."
        )
    least_v = least_empty_v(base)
    if empty_v is not None and not least_v - _SLACK_V <= empty_v < (full_v or top_v):
        raise CellGaugeError(
            f"--empty-v cannot be {empty_v:g}: it must lie below the full voltage, and a cell like "
            f"{base.name!r} is ruined below {least_v:.2g} V. Give one cell's cut-off, in volts."
        )


def cropped(model: CellModel, lowest: float, highest: float) -> CellModel:
    """The part between two SOCs, as a cell of its own."""

    def kept(knots: tuple[float, ...]) -> tuple[Floats, Floats]:
        """The knots inside the window and its ends: as the model has them, and as the new one will."""
        inner = [k for k in knots if lowest + _LEAST_KNOT_GAP_PERCENT < k < highest - _LEAST_KNOT_GAP_PERCENT]
        old = np.array([lowest, *inner, highest])
        return old, (100 * (old - lowest) / (highest - lowest)).round(3)

    is_table = len(model.ocv.coefficients_v[0]) <= 2
    old_ocv, new_ocv = kept(model.ocv.soc_percent if is_table else tuple(np.linspace(0, 100, 51)))
    old, new = kept(model.soc_percent)
    temperatures_c = np.array(model.temperature_c)[:, None]
    tables = {
        name: tuple(rounded_row(row, 6) for row in model.lookup(name, old, temperatures_c))
        for name in TABLE_NAMES
    }
    lines = Ocv.through(new_ocv, model.ocv(old_ocv).round(6))
    capacity_ah = round(model.capacity_ah * (highest - lowest) / 100, 6)
    return replace(
        model,
        capacity_ah=capacity_ah,
        label_ah=capacity_ah / model.share_of_label if model.label_ah else None,  # using less is not wear
        ocv=Ocv(lines.soc_percent, as_table(np.round(lines.coefficients_v, 7))),
        soc_percent=tuple(new.tolist()),
        uncertainty=replace(
            model.uncertainty,
            ocv_v=rounded_row(model.spread_v("ocv_v", old)),
            shape_v=rounded_row(model.spread_v("shape_v", old)),
        ),
        **tables,
    )

"""What every estimator returns."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cellgauge.arrays import Floats
from cellgauge.errors import CellGaugeError
from cellgauge.logs import GAUGE_FLAGS, SOC, SOC_BOUND, TO_EMPTY, USABLE_CHARGE, Log, write_log

TO_FULL = "To Full / min"
POWER = "Power / W"
USABLE_ENERGY = "Usable Energy / Wh"
USABLE_BOUND = "Usable Bound / %"
WEAKEST_CELL = "Weakest Cell"

_MOST_CURRENT_A = 2000


@dataclass(frozen=True)
class Summary:
    """A whole battery's totals and history, and what is known of its cells. None is not known yet."""

    in_wh: float
    out_wh: float
    deepest_discharge_percent: float
    """How far the usable charge has been below 100%."""
    since_full_min: int | None
    lowest_voltage_v: float | None
    highest_voltage_v: float | None
    weakest_cell: int | None
    """Counted from 1."""
    weakness: str | None
    """`behind`, which balancing mends; `worn`, which it does not; or `matched`."""
    stranded_ah: float | None
    """About what the fullest cell still holds when the weakest is empty."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """One row per row of the log. A quantity that the filter does not have is None."""

    soc_percent: Floats
    bound_percent: Floats
    """Three sigma."""
    model_voltage_v: Floats | None = None
    innovation_v: Floats | None = None
    gain_percent_per_v: Floats | None = None
    capacity_ah: Floats | None = None
    health_percent: Floats | None = None
    notes: tuple[str, ...] = ()
    """Where the filter distrusted the log, the model or the guess."""
    usable_percent: Floats | None = None
    """What can still be drawn before the empty voltage, as the LCD shows it. NaN with no estimate."""
    to_empty_min: Floats | None = None
    """NaN unless the cell is discharging."""
    flags: NDArray[np.object_] | None = None
    """Each row's names, joined by `+`."""
    to_full_min: Floats | None = None
    """NaN unless the cell is charging."""
    power_w: Floats | None = None
    """The whole pack's. Positive charges. NaN where the voltage or the current is not known."""
    usable_wh: Floats | None = None
    """The whole pack's."""
    weakest_cell: Floats | None = None
    """Counted from 1, for a log with each cell's voltage."""
    summary: Summary | None = None
    """As of the last row."""
    usable_bound_percent: Floats | None = None
    """Three sigma of the usable charge."""


@dataclass(frozen=True)
class Sampling:
    """How a log's rows were read, if they are not means over their intervals."""

    spot: bool = False
    awake_s: float | None = None
    asleep_a: float | None = None

    def __post_init__(self) -> None:
        if (self.awake_s is None) != (self.asleep_a is None):
            raise CellGaugeError("--awake-s and --asleep-a go together. Give both, or neither.")
        if self.awake_s is not None and not 0 < self.awake_s < np.inf:
            raise CellGaugeError(f"--awake-s must be a time above zero, not {self.awake_s:g}.")
        if self.asleep_a is not None and not 0 <= self.asleep_a < np.inf:
            raise CellGaugeError(
                f"--asleep-a is what the load draws while asleep, so it cannot be {self.asleep_a:g}. "
                "Give it in amps, with no sign."
            )


@dataclass(frozen=True)
class Hardware:
    """What is known of a battery's charger and its current sensor. None is unknown."""

    tail_current_a: float | None = None
    sensor_offset_a: float | None = None

    def __post_init__(self) -> None:
        given = {"--tail-current-a": self.tail_current_a, "--sensor-offset-a": self.sensor_offset_a}
        for flag, amps in given.items():
            if amps is not None and not 0 < amps <= _MOST_CURRENT_A:
                raise CellGaugeError(
                    f"{flag} must be above 0 and at most {_MOST_CURRENT_A}, not {amps:g}. "
                    "Give it in amps, with no sign."
                )


def write_estimate(path: str | Path, log: Log, estimate: Estimate) -> None:
    """The log in the standard format, with the estimate's columns after its own."""
    write_log(path, log, estimate_columns(estimate))


def estimate_columns(estimate: Estimate) -> dict[str, ArrayLike]:
    """By their labels, as they are written and drawn."""
    columns: dict[str, NDArray[Any] | None] = {
        SOC: estimate.soc_percent,
        SOC_BOUND: estimate.bound_percent,
        "Estimated Capacity / Ah": estimate.capacity_ah,
        "State of Health / %": estimate.health_percent,
        USABLE_CHARGE: estimate.usable_percent,
        TO_EMPTY: estimate.to_empty_min,
        GAUGE_FLAGS: estimate.flags,
        TO_FULL: estimate.to_full_min,
        POWER: estimate.power_w,
        USABLE_ENERGY: estimate.usable_wh,
        USABLE_BOUND: estimate.usable_bound_percent,
        WEAKEST_CELL: None if estimate.weakest_cell is None else _as_counts(estimate.weakest_cell),
    }
    return {
        name: values if values.dtype == object else values.round(6)
        for name, values in columns.items()
        if values is not None
    }


def _as_counts(values: Floats) -> NDArray[np.object_]:
    """As text, so that 7 is not written as 7.0. NaN is empty."""
    counts = np.nan_to_num(values).astype(int)
    return np.array(["", *map(str, range(1, counts.max() + 1))], dtype=np.object_).take(counts)

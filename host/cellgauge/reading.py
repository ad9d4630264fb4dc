"""Private: all that a gauge shows after one sample."""

from dataclasses import dataclass

from cellgauge.model.cell import CellModel
from cellgauge.reference import sample
from cellgauge.reference.meter import Meter
from cellgauge.reference.pack_gauge import CELL_FAULT_NAME, PackGauge
from cellgauge.reference.summary import summary_of


@dataclass(frozen=True)
class Reading:
    soc_percent: float
    bound_percent: float
    """Three sigma of the SOC."""
    capacity_ah: float
    health_percent: float
    flags: tuple[str, ...]
    """Any of voltage_fault, cell_fault, current_fault, full, restarted, unseen_charge and mismatch."""
    has_estimate: bool = True
    usable_percent: float | None = None
    """What can still be drawn before the empty voltage, steadied for a display."""
    remaining_ah: float | None = None
    to_empty_min: int | None = None
    to_full_min: int | None = None
    low: bool = False
    cycles: int = 0
    current_a: float = 0.0
    """Less the sensor's learned offset. With no sensor, it is what the voltage implies."""
    cause: str | None = None
    """The likely cause of a mismatch."""
    power_w: float | None = None
    """The whole battery's, as the sensors read it. Positive charges."""
    usable_wh: float | None = None
    in_wh: float = 0.0
    out_wh: float = 0.0
    deepest_discharge_percent: float = 0.0
    """How far the usable charge has been below 100%."""
    since_full_min: int | None = None
    lowest_voltage_v: float | None = None
    highest_voltage_v: float | None = None
    weakest_cell: int | None = None
    """Counted from 1."""
    weakness: str | None = None
    """`behind`, which balancing mends; `worn`, which it does not; or `matched`."""
    stranded_ah: float | None = None
    """About what the fullest cell still holds when the weakest is empty."""
    spread_v: float | None = None
    """The highest cell's voltage less the lowest's."""
    faulty_cell: int | None = None
    """The cell whose voltage is missing or impossible."""
    usable_bound_percent: float | None = None
    """Three sigma of the usable charge."""


def reading_of(gauge: PackGauge, meter: Meter, model: CellModel) -> Reading:
    core = gauge.core
    known, health_percent = gauge.has_estimate(), core.health_centi_percent() / 100
    to_empty_min, to_full_min = gauge.minutes_to_empty(), gauge.minutes_to_full()
    return Reading(
        soc_percent=core.soc_centi_percent() / 100,
        bound_percent=(gauge if known else core).bound_centi_percent() / 100,
        capacity_ah=model.capacity_ah * health_percent / 100,
        health_percent=health_percent * model.share_of_label,
        flags=sample.flag_names(core.status(), sample.NO_MISMATCH) + (CELL_FAULT_NAME,) * gauge.has_bad_cell,
        has_estimate=known,
        usable_percent=gauge.usable_centi_percent() / 100 if known else None,
        remaining_ah=gauge.remaining_mah() / 1000 if known else None,
        to_empty_min=None if to_empty_min < 0 else to_empty_min,
        to_full_min=None if to_full_min < 0 else to_full_min,
        low=gauge.low(),
        cycles=core.cycles(),
        current_a=core.current_ua() / 1e6,
        cause=sample.CAUSE_NAMES[core.mismatch()] or None,
        power_w=meter.counting_uv / 1e6 * (meter.current_ua / 1e6) if meter.has_power else None,
        usable_wh=meter.usable_mwh(gauge) / 1000 if known else None,
        spread_v=None if gauge.spread_uv < 0 else gauge.spread_uv / 1e6,
        faulty_cell=gauge.faulty_cell or None,
        usable_bound_percent=gauge.usable_bound_centi_percent() / 100 if known else None,
        **vars(summary_of(gauge, meter)),
    )

"""What is said of each reading."""

import math
import time

from cellgauge.linux.battery import Battery
from cellgauge.linux.sensor import Measurement
from cellgauge.model.causes import CAUSES
from cellgauge.stepping import Reading

_MENDS = {
    "reversed_current": "Give the other --current-sign.",
    "wrong_capacity": "Check the capacity in --model, and the shunt's resistance.",
    "wrong_voltage": "Check --series, and set the charger's voltage with `cellgauge model --full-v`.",
    "unsensed_current": "Wire the charger and every load through the shunt.",
}
_TOTALS = ("in_wh", "out_wh")
_PLACEHOLDERS = ("soc_percent", "bound_percent")  # Numbers that mean nothing until there is an estimate.


def problem_of(battery: Battery, measured: Measurement, reading: Reading) -> str | None:
    """Why this reading should not be trusted, and the mend."""
    if measured.trouble:
        return measured.trouble
    if "voltage_fault" in reading.flags:
        if battery.empty_v <= measured.voltage_v <= battery.full_v:
            return "the voltage has jumped, and is ignored unless it stays there."
        return (
            f"the voltage does not fit a battery of {battery.empty_v:.1f} to {battery.full_v:.1f} V. "
            "Check --series and --model."
        )
    if "current_fault" in reading.flags:
        return "the current is too large for this battery. Check the shunt's resistance, and --model."
    if reading.cause in CAUSES:
        cause = CAUSES[reading.cause]
        return f"most likely {cause.likely}. {_MENDS.get(reading.cause, cause.log_mend)}"
    return None


def fields_of(measured: Measurement, reading: Reading, problem: str | None) -> dict[str, object]:
    voltage_v = None if math.isnan(measured.voltage_v) else round(measured.voltage_v, 4)
    fields = {
        "unix_time_s": round(time.time(), 3),
        "voltage_v": voltage_v,
        **vars(reading),
        "problem": problem,
    }
    return fields if reading.has_estimate else fields | dict.fromkeys(_PLACEHOLDERS)


def with_saved_totals(fields: dict[str, object], saved: Reading | None) -> dict[str, object]:
    """Home Assistant takes a total that falls for a new meter, and an unsaved one falls at a power cut."""
    return fields | {name: getattr(saved, name) if saved else None for name in _TOTALS}

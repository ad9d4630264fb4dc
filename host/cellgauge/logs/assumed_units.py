"""Seconds and amps, where a file states no unit: confirming them, correcting them, or refusing to guess."""

import numpy as np

from cellgauge.arrays import Floats
from cellgauge.logs.counter import Counter, counter_scale
from cellgauge.logs.numbers import to_numbers
from cellgauge.logs.table import Table, Unreadable
from cellgauge.logs.timeline import Certainty
from cellgauge.logs.vocabulary import WATTS, format_of

_TIME_UNITS_S = {"seconds": 1.0, "milliseconds": 1e-3, "microseconds": 1e-6, "minutes": 60.0, "hours": 3600.0}
_CURRENT_UNITS_A = {"A": 1.0, "mA": 1e-3, "uA": 1e-6}

# No battery reaches these, so a current that does is not in amps.
_IMPOSSIBLE_A, _IMPOSSIBLE_AH = 2000, 1000
# The large prismatic cells, of about 300 Ah and 0.2 milliohms, stay within these. Beyond them, a log in mA or
# ms is far more likely.
_UNLIKELY_A, _UNLIKELY_AH, _UNLIKELY_AH_PER_V, _UNLIKELY_OHM = 350, 400, 1000, 0.00012
# From these on, amps in a large cell look just like milliamps in one a thousandth of its size.
_LARGE_A, _LARGE_OHM = 40, 0.0006
_UNLIKELY_HOURS = 30  # resistance times charge per volt, which is under 3 h in a sound cell of any size
# Only the capacity tells those apart. A racing cell passes this C-rate, but stays well within the rest.
_HIGH_C_RATE, _MOST_CAPACITIES, _MOST_CAPACITIES_PER_V, _LEAST_OHM_AH = 5, 3, 30, 0.001
_CELL_V = 3.7
_SLOPED_V = (3.45, 4.5)  # one cell, above the flat of LiFePO4, so its voltage must move with its charge
_FLAT_UNDER_CHARGE_V = 3.55  # a fast charge lifts that flat so far
_ROUND_MINUTES = (2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60, 120, 180, 240, 360, 720, 1440)
_LEAST_ODD_STEP = 95  # `delay(100)` and up
_WIDE_SWING_V = 0.3


def settle_units(
    table: Table,
    time_s: Floats,
    voltage_v: Floats,
    current: Floats,
    counters: list[Counter],
    time: Certainty,
    current_assumed: bool,
    battery_ah: float | None = None,
) -> tuple[Floats, Floats]:
    """The time and the current in seconds and amps."""
    if current_assumed and (unit := _unit_by_power(table, voltage_v, current)):
        table.notes.append(f"the current is in {unit}, by the power")
        current, current_assumed = current * _CURRENT_UNITS_A[unit], False
    if time == "known" and not current_assumed:
        return time_s, current
    steps_ah = current * np.diff(time_s, prepend=time_s[0]) / 3600
    scale = counter_scale(counters, steps_ah)
    times = list(_TIME_UNITS_S) if time == "assumed" else ["seconds"]
    currents = ["A", "mA"] if current_assumed else ["A"]
    flags = " and ".join(["--time-unit"] * (time == "assumed") + ["--current-unit"] * current_assumed)
    fitting = [
        (t, c)
        for t in times
        for c in currents
        if scale and 0.7 < _TIME_UNITS_S[t] * _CURRENT_UNITS_A[c] / scale < 1.4
    ]
    if ("seconds", "A") in fitting or len(fitting) == 1:
        (time_unit, current_unit), reason = fitting[0], "as the charge counter confirms"
    elif fitting:
        likely = "milliseconds" if _odd_step(time_s) else "seconds"
        time_unit, current_unit = min(fitting, key=lambda units: units[0] != likely)
        raise Unreadable(
            f"the header states too few units, and seconds and amps do not fit. Give {flags}.",
            {"time_unit": time_unit, "current_unit": current_unit},
        )
    else:
        impossible = np.abs(current).max() > _IMPOSSIBLE_A or np.ptp(np.cumsum(steps_ah)) > _IMPOSSIBLE_AH
        by_size = impossible and current_assumed and time != "assumed"
        time_unit, current_unit = "seconds", "mA" if by_size else "A"
        reason = f"{'by its size' if by_size else 'for want of a stated unit'}; if not, give {flags}"
        if impossible or not format_of(table.header.labels):
            is_large = _refuse_if_unlikely(
                time_s,
                voltage_v,
                current * _CURRENT_UNITS_A[current_unit],
                time,
                current_assumed,
                current_unit,
                battery_ah,
            )
            if is_large and current_unit == "A":
                table.notes.append(
                    f"the current's unit is a judgement: {np.abs(current).max():.4g} A suits a large "
                    "battery. If this is a small one, give --current-unit mA"
                )
    taken = [f"the time to be in {time_unit}"] * (time == "assumed")
    taken += [f"the current to be in {current_unit}"] * current_assumed
    if taken:
        table.notes.append(f"took {' and '.join(taken)}, {reason}")
    return time_s * _TIME_UNITS_S[time_unit], current * _CURRENT_UNITS_A[current_unit]


def _unit_by_power(table: Table, voltage_v: Floats, current: Floats) -> str | None:
    for column in table.header.columns["power"][:1]:
        stated_w = np.nansum(np.abs(to_numbers(table, column))) * WATTS.get(column.unit, 0)
        for unit, unit_a in _CURRENT_UNITS_A.items():
            if 0.7 * stated_w < np.abs(voltage_v * current).sum() * unit_a < 1.4 * stated_w:
                return unit
    return None


def _refuse_if_unlikely(
    time_s: Floats,
    voltage_v: Floats,
    current_a: Floats,
    time: Certainty,
    current_assumed: bool,
    current_unit: str,
    battery_ah: float | None,
) -> bool:
    """Otherwise, whether the assumed current is one that only a large battery gives."""
    typical_v = float(np.median(voltage_v))
    cell_v = voltage_v / max(1, round(typical_v / _CELL_V))
    ohm = _resistance_ohm(cell_v, current_a)
    moved_ah = float(np.ptp(np.cumsum(current_a * np.diff(time_s, prepend=time_s[0])))) / 3600
    swing_v = float(np.ptp(np.quantile(cell_v - (ohm or 0) * current_a, [0.02, 0.98])))
    ah_per_v = moved_ah / (swing_v + 0.005) if _SLOPED_V[0] < typical_v < _SLOPED_V[1] else 0
    peak_a = float(np.quantile(np.abs(current_a), 0.99))

    is_large = peak_a > _LARGE_A or (ohm is not None and abs(ohm) < _LARGE_OHM and peak_a > 2)
    may_be_flat = is_large and typical_v < _FLAT_UNDER_CHARGE_V

    too_much = moved_ah > _UNLIKELY_AH or (ah_per_v > _UNLIKELY_AH_PER_V and not may_be_flat)
    too_slow = abs(ohm or 0) * ah_per_v > _UNLIKELY_HOURS
    too_long = too_much or too_slow
    moves = f"{moved_ah:.3g} Ah would pass while the voltage moves {swing_v:.2g} V"
    doubts = {}
    step = _odd_step(time_s)
    if time == "assumed":
        # As milliseconds, this would be a whole discharge within minutes.
        is_slow_test = swing_v > _WIDE_SWING_V and np.ptp(time_s) < 600_000
        if step and not is_slow_test:
            doubts["time"] = f"the rows would be {step:.6g} s apart"
        elif too_long:
            doubts["time"] = moves
        elif swing_v > 2 * _WIDE_SWING_V and np.ptp(time_s) < 60 < len(time_s):
            doubts["time"] = f"the voltage would move {swing_v:.2g} V in {np.ptp(time_s):.2g} s"
    elif time == "dated" and step and (too_long or step >= 10 * _LEAST_ODD_STEP):
        doubts["time"] = f"the rows would be {step:.6g} s apart"
    elif time == "dated" and too_slow:
        doubts["time"] = moves
    if current_assumed:
        is_proven_pack = abs(ohm or 0) > _LARGE_OHM and typical_v > _SLOPED_V[1]
        # A log that crosses much of the cell's range has shown its capacity, and may do so at 2C.
        most_a = np.inf if is_proven_pack else _UNLIKELY_A * (2 if swing_v > _WIDE_SWING_V else 1)
        if ohm is not None and abs(ohm) < _UNLIKELY_OHM and peak_a > 2:
            doubts["current"] = f"{peak_a:.4g} A would hardly move the voltage"
        elif peak_a > most_a:
            doubts["current"] = f"the current would reach {peak_a:.4g} A"
        elif too_much and peak_a > 2:
            doubts["current"] = moves
        elif battery_ah and _is_beyond(battery_ah, peak_a, moved_ah, ah_per_v, ohm):
            doubts["current"] = f"no battery of {battery_ah:.4g} Ah would give {peak_a:.4g} A so easily"
    if doubts:
        plainly = " and ".join({"time": "seconds", "current": current_unit}[role] for role in doubts)
        flags = " and ".join(
            {"time": "--time-unit (ms, s, ...)", "current": "--current-unit (mA, A, ...)"}[role]
            for role in doubts
        )
        raise Unreadable(
            f"no unit is stated for the {' or the '.join(doubts)}, and {plainly} would be hard to believe: "
            f"{', and '.join(dict.fromkeys(doubts.values()))}. Give {flags}.",
            _guesses(doubts, current_unit, is_hasty=bool(swing_v > _WIDE_SWING_V and np.ptp(time_s) < 60)),
        )
    return current_assumed and is_large


def _is_beyond(battery_ah: float, peak_a: float, moved_ah: float, ah_per_v: float, ohm: float | None) -> bool:
    """Whether so large a current would have emptied this battery, or moved its voltage far more."""
    return peak_a > _HIGH_C_RATE * battery_ah and (
        moved_ah > _MOST_CAPACITIES * battery_ah
        or ah_per_v > _MOST_CAPACITIES_PER_V * battery_ah
        or (ohm is not None and abs(ohm) * battery_ah < _LEAST_OHM_AH)
    )


def _guesses(doubts: dict[str, str], current_unit: str, *, is_hasty: bool) -> dict[str, str]:
    """Either unit can be to blame for too much charge, and the current's is the more often."""
    guesses = {"time_unit": "h" if is_hasty else "ms", "current_unit": "uA" if current_unit == "mA" else "mA"}
    if len(doubts) == 2 and doubts["time"].endswith(" V"):
        return {"current_unit": guesses["current_unit"]}
    key = "time_unit" if "time" in doubts else "current_unit"
    return {key: guesses[key]}


def _resistance_ohm(voltage_v: Floats, current_a: Floats) -> float | None:
    """From the voltage's answer to the current's larger steps, with either sign; None if there are none."""
    steps = np.flatnonzero(np.abs(np.diff(current_a)) > 0.3 * np.abs(current_a).max())
    if not len(steps):
        return None
    jumps_a = current_a[steps + 1] - current_a[steps]
    # Some loggers read the voltage a row before or after the current.
    spans = ((steps, steps + 1), (np.maximum(steps - 1, 0), np.minimum(steps + 2, len(voltage_v) - 1)))
    return max((float(np.median((voltage_v[b] - voltage_v[a]) / jumps_a)) for a, b in spans), key=abs)


def _odd_step(time: Floats) -> float | None:
    """The usual step, if it is whole, long and no round number of minutes: the mark of `millis()`."""
    steps = np.diff(time)
    if not (steps > 0).any() or (time % 1).any():
        return None
    step = float(np.median(steps[steps > 0]))
    is_round = any(-0.01 < step / (60 * minutes) - 1 < 0.03 for minutes in _ROUND_MINUTES)
    return step if step >= _LEAST_ODD_STEP and not is_round else None

"""The names of cellgauge's Python package that a microcontroller needs, over the functions of native.c.

The build joins the two into one module, so those functions are globals here. Each begins with an underscore.
"""

# ruff: noqa: F821
import math
import struct
from array import array
from collections import namedtuple

_NAN = float("nan")
_MOST = 2147483647
_OPEN_CIRCUIT, _VOLTAGE_INVALID, _CURRENT_INVALID, _ONE_WAY_SENSOR = 1, 2, 4, 8
_UNCALIBRATED, _NO_CURRENT_SENSOR, _SPOT_READING = 16, 32, 64
_STATUS_NAMES = ("voltage_fault", "current_fault", "full", "restarted", "unseen_charge", "mismatch")
_CAUSE_NAMES = (
    None,
    "reversed_current",
    "wrong_capacity",
    "wrong_voltage",
    "wrong_chemistry",
    "unsensed_current",
    "far_below_empty",
)
_CHARGER_STATES = (None, "off", "charging", "done")
_WEAKNESS_NAMES = (None, "matched", "behind", "worn")

Reading = namedtuple(
    "Reading",
    "soc_percent bound_percent capacity_ah health_percent flags has_estimate usable_percent remaining_ah "
    "to_empty_min to_full_min low cycles current_a cause power_w usable_wh in_wh out_wh "
    "deepest_discharge_percent since_full_min lowest_voltage_v highest_voltage_v weakest_cell weakness "
    "stranded_ah spread_v faulty_cell usable_bound_percent",
)
_Model = namedtuple("Model", "family capacity_mah full_mv empty_mv")


class CellGaugeError(Exception):
    pass


def load_model(model: str, capacity_ah: float | None = None) -> _Model:
    """A family, with an optional capacity: `li-ion`, or `li-ion:3.4`."""
    name, _, size = str(model).lower().partition(":")
    families = _FAMILY_NAMES.split()
    if name not in families:
        raise CellGaugeError(f"{model}: no such family. Give one of {', '.join(families)}.")
    family = _Model(families.index(name), None, 0, 0)
    if size and capacity_ah is None:
        try:
            capacity_ah = float(size)
        except ValueError:
            raise CellGaugeError(f"{model}: give the capacity in Ah, as in {name}:2.5.") from None
    return labelled(family, capacity_ah=capacity_ah)


def labelled(
    base: _Model,
    *,
    capacity_ah: float | None = None,
    full_v: float | None = None,
    empty_v: float | None = None,
) -> _Model:
    """`base` between a charger's voltage and a device's cut-off, holding `capacity_ah` between the two."""
    _check_model(base)
    if capacity_ah is None and (full_v is not None or empty_v is not None):
        raise CellGaugeError(
            "with full_v or empty_v, give capacity_ah too: what the cell holds between them."
        )
    model = _Model(
        base.family,
        _label_milli("capacity_ah", capacity_ah, base.capacity_mah),
        _label_milli("full_v", full_v, base.full_mv),
        _label_milli("empty_v", empty_v, base.empty_mv),
    )
    _started(model, 1)
    return model


class Gauge:
    """As in Python. For a pack, `series` is its count of cells, and the model is that of one cell."""

    def __init__(
        self,
        model: _Model,
        *,
        series: int = 1,
        initial_soc_percent: float | None = None,
        arithmetic: str = "fixed",
        low_percent: float = 10.0,
    ) -> None:
        _check_model(model)
        if arithmetic != "fixed":
            raise CellGaugeError("arithmetic must be 'fixed' in MicroPython.")
        if not (isinstance(series, int) and 1 <= series <= _MOST_CELLS):
            raise CellGaugeError(f"series must be a count of cells from 1 to {_MOST_CELLS}, not {series}.")
        self._memory, self._series, self._uncounted_ms = _started(model, series), series, 0.0
        _set_low_centi_percent(self._memory, _centi_percent("low_percent", low_percent))
        if initial_soc_percent is not None:
            _guess_soc_centi_percent(self._memory, _centi_percent("initial_soc_percent", initial_soc_percent))

    def step(
        self,
        dt_s: float,
        voltage_v: float | None,
        current_a: float | None = None,
        temperature_c: float | None = 25.0,
        **flags: bool,
    ) -> Reading:
        """The whole battery's voltage. Positive current charges. NaN is a failed reading."""
        volts = _voltage("voltage_v", voltage_v)
        bits = _flags(**flags) | _VOLTAGE_INVALID * math.isnan(volts)
        return self._take(dt_s, current_a, temperature_c, bits, _micro(volts))

    def step_cells(
        self,
        dt_s: float,
        cell_voltages_v: list[float | None],
        current_a: float | None = None,
        temperature_c: float | None = 25.0,
        **flags: bool,
    ) -> Reading:
        cell_uv = array(
            "i", [_micro(_voltage("each of cell_voltages_v", volts)) for volts in cell_voltages_v]
        )
        if len(cell_uv) != self._series:
            raise CellGaugeError(
                f"cell_voltages_v has {len(cell_uv)} voltages, but series is {self._series}."
            )
        return self._take(dt_s, current_a, temperature_c, _flags(**flags), 0, cell_uv)

    def step_extremes(
        self,
        dt_s: float,
        lowest_v: float | None,
        highest_v: float | None,
        current_a: float | None = None,
        temperature_c: float | None = 25.0,
        *,
        total_v: float | None = None,
        **flags: bool,
    ) -> Reading:
        named = (("total_v", total_v), ("lowest_v", lowest_v), ("highest_v", highest_v))
        voltages_uv = [_micro(_voltage(name, volts)) for name, volts in named]
        return self._take(dt_s, current_a, temperature_c, _flags(**flags), *voltages_uv)

    def minutes_at(self, *, watts: float | None = None, amps: float | None = None) -> int | None:
        if (watts is None) == (amps is None):
            raise CellGaugeError("minutes_at needs one load: either watts or amps.")
        if watts is None:
            return _known(_minutes_at_ua(self._memory, _micro(_finite("amps", amps))))
        return _known(_minutes_at_watts(self._memory, array("f", [_finite("watts", watts)])))

    def sleep(self, duration_s: float, current_a: float) -> None:
        current_ua = _micro(_finite("current_a", current_a))
        _pass_time(self._memory, self._whole_ms("duration_s", duration_s), current_ua)

    def set_soc(self, percent: float) -> None:
        _set_soc_centi_percent(self._memory, _centi_percent("percent", percent))

    def set_charger(self, state: str | None) -> None:
        if state not in _CHARGER_STATES:
            raise CellGaugeError(f"state must be 'off', 'charging', 'done' or None, not {state!r}.")
        _set_charger(self._memory, _CHARGER_STATES.index(state))

    def set_tail_current(self, current_a: float) -> None:
        _set_tail_current_ua(self._memory, _micro(_finite("current_a", current_a)))

    def set_sensor_offset(self, current_a: float) -> None:
        _set_sensor_offset_ua(self._memory, _micro(_finite("current_a", current_a)))

    def forget(self) -> None:
        _forget(self._memory)

    def clear_history(self) -> None:
        _clear_history(self._memory)

    def save(self) -> bytes:
        return _save(self._memory)

    def restore(self, snapshot: bytes) -> None:
        self._load(_restore, snapshot, "this snapshot is damaged, or is from another model or label")

    def resume(self, snapshot: bytes) -> None:
        self._load(_resume, snapshot, "this snapshot is damaged, or is from another model or label")

    def save_records(self) -> bytes:
        return _save_records(self._memory)

    def restore_records(self, records: bytes) -> None:
        self._load(_restore_records, records, "these records are damaged, or are from a newer cellgauge")

    def _load(self, take: "Callable[[bytearray, bytes], bool]", content: bytes, refusal: str) -> None:
        try:
            taken = take(self._memory, content)
        except (TypeError, ValueError):  # It is not bytes, or not all of them.
            taken = False
        if not taken:
            raise CellGaugeError(f"{refusal}. Nothing was changed.")

    def _take(
        self,
        dt_s: float,
        current_a: float | None,
        temperature_c: float | None,
        flags: int,
        *voltages_uv: object,
    ) -> Reading:
        amps = 0.0 if current_a is None else _number("current_a", current_a)
        if temperature_c is None or math.isnan(_number("temperature_c", temperature_c)):
            temperature_c = 25.0
        if not -273 < temperature_c < 327:
            raise CellGaugeError(f"temperature_c must be a temperature in Celsius, not {temperature_c}.")
        flags |= _CURRENT_INVALID * math.isnan(amps) | _NO_CURRENT_SENSOR * (current_a is None)
        dt_ms, current_ua = self._whole_ms("dt_s", dt_s), _micro(amps)
        results = _step(self._memory, dt_ms, current_ua, round(100 * temperature_c), flags, *voltages_uv)
        return _reading(results, 0 if flags & _OPEN_CIRCUIT else current_ua)

    def _whole_ms(self, name: str, seconds: float) -> int:
        """What rounding leaves over is carried to the next call."""
        if not 0 <= _number(name, seconds) * 1e3 < _MOST:
            raise CellGaugeError(f"{name} must be from 0 to 24 days, not {seconds} s.")
        self._uncounted_ms += seconds * 1e3
        whole_ms = round(self._uncounted_ms)
        self._uncounted_ms -= whole_ms
        return whole_ms


def _reading(results: bytes, sensed_ua: int) -> Reading:
    numbers = struct.unpack(f"<{len(results) // 8}q", results)
    soc, bound, capacity_mah, health, status, has_cell_fault, has_estimate = numbers[:7]
    usable, remaining_mah, to_empty_min, to_full_min, low, cycles, current_ua, cause = numbers[7:15]
    has_power, total_uv, usable_mwh, in_mwh, out_mwh, deepest, since_full_min = numbers[15:22]
    lowest_uv, highest_uv, weakest_cell, weakness, stranded_mah, spread_uv, faulty_cell = numbers[22:29]
    flags = [name for bit, name in enumerate(_STATUS_NAMES) if status >> bit & 1]
    return Reading(
        soc_percent=_known(soc, 100),
        bound_percent=_known(bound, 100),
        capacity_ah=capacity_mah / 1000,
        health_percent=health / 100,
        flags=tuple(flags + ["cell_fault"] * has_cell_fault),
        has_estimate=bool(has_estimate),
        usable_percent=_known(usable, 100),
        remaining_ah=_known(remaining_mah, 1000),
        to_empty_min=_known(to_empty_min),
        to_full_min=_known(to_full_min),
        low=bool(low),
        cycles=cycles,
        current_a=current_ua / 1e6,
        cause=_CAUSE_NAMES[cause],
        power_w=total_uv / 1e6 * (sensed_ua / 1e6) if has_power else None,
        usable_wh=_known(usable_mwh, 1000),
        in_wh=in_mwh / 1000,
        out_wh=out_mwh / 1000,
        deepest_discharge_percent=deepest / 100,
        since_full_min=_known(since_full_min),
        lowest_voltage_v=_known(lowest_uv, 1e6),
        highest_voltage_v=_known(highest_uv, 1e6),
        weakest_cell=weakest_cell or None,
        weakness=_WEAKNESS_NAMES[weakness],
        stranded_ah=_known(stranded_mah, 1000),
        spread_v=_known(spread_uv, 1e6),
        faulty_cell=faulty_cell or None,
        usable_bound_percent=_known(numbers[29], 100),
    )


def _known(count: int, per_unit: float | None = None) -> float | None:
    if count < 0:
        return None
    return count / per_unit if per_unit else count


def _started(model: _Model, series: int) -> bytearray:
    memory = bytearray(_MEMORY_BYTES)
    if why_not := _start(memory, series, *model):
        raise CellGaugeError(
            f"{why_not}. Give one cell's Ah, its charger's voltage, and where the device stops."
        )
    return memory


def _check_model(model: object) -> None:
    if not isinstance(model, _Model):
        raise CellGaugeError(f"model must be what load_model gives, not {model!r}.")


def _label_milli(name: str, value: float | None, otherwise: int | None) -> int | None:
    if value is None:
        return otherwise
    if not 0.001 <= _number(name, value) < 1e6:
        raise CellGaugeError(f"{name} cannot be {value}.")
    return round(1000 * value)


def _flags(
    open_circuit: bool = False, spot: bool = False, one_way_sensor: bool = False, uncalibrated: bool = False
) -> int:
    return (
        _OPEN_CIRCUIT * bool(open_circuit)
        | _SPOT_READING * bool(spot)
        | _ONE_WAY_SENSOR * bool(one_way_sensor)
        | _UNCALIBRATED * bool(uncalibrated)
    )


def _number(name: str, value: float) -> float:
    if not isinstance(value, (int, float)):
        raise CellGaugeError(f"{name} must be a number, not {value!r}.")
    return float(value)


def _finite(name: str, value: float) -> float:
    if not math.isfinite(_number(name, value)):
        raise CellGaugeError(f"{name} cannot be {value}.")
    return value


def _voltage(name: str, volts: float | None) -> float:
    return _NAN if volts is None else _number(name, volts)


def _centi_percent(name: str, percent: float) -> int:
    if not 0 <= _number(name, percent) <= 100:
        raise CellGaugeError(f"{name} must be from 0 to 100, not {percent}.")
    return round(100 * percent)


def _micro(value: float) -> int:
    if math.isnan(value):
        return 0
    # The limit is checked on the float, as 32-bit floats cannot tell 2**31 from one less.
    return round(value * 1e6) if abs(value) < 2147.483 else _MOST if value > 0 else -_MOST

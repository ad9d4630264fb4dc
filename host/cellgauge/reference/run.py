"""The gauge over a whole log."""

from array import array

import numpy as np
from numpy.typing import NDArray

from cellgauge.arrays import Floats
from cellgauge.codegen import q24
from cellgauge.codegen.constants import Constants, quantise
from cellgauge.errors import CellGaugeError
from cellgauge.logs.log import Log
from cellgauge.model.cell import CellModel
from cellgauge.model.circuit import temperature_of, terminal_voltage
from cellgauge.model.estimate import Estimate, Hardware, Sampling
from cellgauge.reference import native
from cellgauge.reference.fuel_gauge import FuelGauge
from cellgauge.reference.monitoring import NO_FAULT, Monitoring
from cellgauge.reference.native import Words
from cellgauge.reference.pack_gauge import CELL_FAULT_NAME, PackGauge
from cellgauge.reference.pack_voltage import MOST_CELLS
from cellgauge.reference.remarks import check_started, remarks
from cellgauge.reference.sample import CAUSE_NAMES, NO_CURRENT_SENSOR, SPOT_READING, Sample, flag_names
from cellgauge.reference.summary import summary_of

_LONG_LOG_ROWS = 4000  # below this, Python is too quick to be worth even one compilation
_ROWS_PER_BLOCK = 4096
_MOST = 2**31 - 1
_DT_MS, _CURRENT_UA, _FLAGS = 0, 2, 4


def run_gauge(
    model: CellModel,
    log: Log,
    initial_soc_percent: float | None = None,
    arithmetic: str = "fixed",
    sampling: Sampling | None = None,
    hardware: Hardware | None = None,
) -> Estimate:
    """What the Uno would show for each row."""
    constants = quantise(model)
    samples, sleeps = _sampled(log, sampling or Sampling())
    monitoring = _monitoring_of(log, constants, arithmetic)
    gauge = monitoring.pack
    if hardware:
        gauge.core.set_tail_current_ua(_one_cells_ua(hardware.tail_current_a, log))
        gauge.core.set_sensor_offset_ua(_one_cells_ua(hardware.sensor_offset_a, log))
    if initial_soc_percent is not None:
        gauge.guess_soc(round(100 * initial_soc_percent))
    core = native.library() if len(log) >= _LONG_LOG_ROWS and arithmetic != "float64" else None
    if core:
        rows, words = native.trace(core, constants, arithmetic, gauge.words(), samples, sleeps, monitoring)
        gauge.load_words(words)
    else:
        rows = trace(gauge, samples, sleeps, monitoring)
    to_full, power_uv, usable_mwh, weakest, faulty = monitoring.rows.T
    check_started(log, constants, rows, faulty)

    soc, bound, health, status, cause, usable, to_empty, usable_bound, innovation, corrected = rows.T
    soc_percent = soc * (100 / q24.ONE)
    innovation_v = np.where(corrected == native.NOT_WEIGHED, np.nan, innovation / q24.ONE)
    series = log.series // gauge.cells  # more than 1 where the log is of a pack's average cell
    times = series * log.parallel
    said = remarks(log, rows, faulty, soc_percent, initial_soc_percent, gauge.balance.is_uneven())
    return Estimate(
        soc_percent=soc_percent,
        bound_percent=bound / 100,
        model_voltage_v=terminal_voltage(model, log, soc_percent),
        innovation_v=innovation_v,
        gain_percent_per_v=corrected * (100 / q24.ONE) / np.where(innovation == 0, np.nan, innovation_v),
        capacity_ah=model.capacity_ah * health / 1e4,
        health_percent=health / 100 * model.share_of_label,
        notes=tuple(f"{log.name}: {text}" for text in said),
        usable_percent=_if_known(usable) / 100,
        to_empty_min=_if_known(to_empty),
        flags=_joined_names(status, cause, faulty),
        to_full_min=_if_known(to_full),
        power_w=np.where(power_uv > 0, power_uv / 1e6 * (samples[:, _CURRENT_UA] / 1e6) * times, np.nan),
        usable_wh=_if_known(usable_mwh) / 1000 * times,
        weakest_cell=None if log.cell_voltages_v is None else np.where(weakest > 0, weakest, np.nan),
        summary=summary_of(gauge, monitoring.meter, series, log.parallel),
        usable_bound_percent=_if_known(usable_bound) / 100,
    )


def samples_of(log: Log) -> Words:
    """A `Sample` for each row."""
    # Rounding the times, not the intervals, keeps the total exact.
    dt_ms = np.diff(np.rint((log.time_s - log.time_s[0]) * 1e3), prepend=0)
    centi_c = np.clip(temperature_of(log) * 100, -(2**15), 2**15 - 1)
    flags = np.full(len(log), 0 if log.has_current else NO_CURRENT_SENSOR)
    columns = np.column_stack([dt_ms, log.voltage_v * 1e6, log.current_a * 1e6, centi_c, flags])
    return _words(columns)


def trace(
    gauge: FuelGauge, samples: Words, sleeps: Words | None = None, monitoring: Monitoring | None = None
) -> Words:
    """Step the Python reference through `samples`: the twin of native.cpp.

    With `monitoring`, `gauge` is its pack.
    """
    rows = array("i")
    inputs = np.column_stack([np.zeros((len(samples), 2), np.int32) if sleeps is None else sleeps, samples])
    for start in range(0, len(inputs), _ROWS_PER_BLOCK):
        block = inputs[start : start + _ROWS_PER_BLOCK].tolist()
        for row, (asleep_ms, asleep_ua, *sample) in enumerate(block, start):
            if asleep_ms:
                gauge.sleep(asleep_ms, asleep_ua)
                if monitoring:
                    monitoring.meter.sleep(asleep_ms, asleep_ua)
            gauge.core.corrected_soc = native.NOT_WEIGHED
            if monitoring:
                monitoring.step(row, Sample(*sample))
            else:
                gauge.step(Sample(*sample))
            rows.extend(_trace_row(gauge))
    return np.frombuffer(rows, dtype=np.int32).reshape(-1, len(native.COLUMNS))


def _trace_row(gauge: FuelGauge) -> tuple[int, ...]:
    core = gauge.core
    return (
        core.soc(),
        gauge.bound_centi_percent() if gauge.has_estimate() else core.bound_centi_percent(),
        core.health_centi_percent(),
        core.status(),
        core.mismatch(),
        gauge.usable_centi_percent(),
        gauge.minutes_to_empty(),
        gauge.usable_bound_centi_percent(),
        core.innovation_v,
        core.corrected_soc,
    )


def _monitoring_of(log: Log, constants: Constants, arithmetic: str) -> Monitoring:
    if not log.is_pack:
        return Monitoring(PackGauge(1, constants, arithmetic), len(log))
    if not 1 <= log.series <= MOST_CELLS:
        raise CellGaugeError(
            f"{log.name}: a pack may have up to {MOST_CELLS} cells in series, not {log.series}. "
            f"Give --series {log.series} to gauge its average cell."
        )
    volts = log.cell_voltages_v
    if is_extremes := volts is None:
        volts = np.array([log.lowest_cell_v, log.highest_cell_v]).T
    cell_uv = _words(np.nan_to_num(1e6 * np.asarray(volts, dtype=float)))
    return Monitoring(PackGauge(log.series, constants, arithmetic), len(log), cell_uv, is_extremes)


def _one_cells_ua(battery_a: float | None, log: Log) -> int:
    """Zero stands for unknown."""
    return 0 if battery_a is None else max(round(1e6 * battery_a / log.parallel), 1)


def _words(values: Floats) -> Words:
    return np.asarray(np.rint(np.clip(values, -_MOST, _MOST)), dtype=np.int32)


def _sampled(log: Log, sampling: Sampling) -> tuple[Words, Words | None]:
    """The samples, and the sleep before each."""
    samples = samples_of(log)
    samples[:, _FLAGS] |= SPOT_READING * sampling.spot
    if sampling.awake_s is None or sampling.asleep_a is None:
        return samples, None
    asleep_ms = np.maximum(samples[:, _DT_MS] - round(min(1e3 * sampling.awake_s, _MOST)), 0)
    samples[:, _DT_MS] -= asleep_ms
    asleep_ua = -round(min(1e6 * sampling.asleep_a, _MOST))
    return samples, np.column_stack([asleep_ms, np.full(len(log), asleep_ua)]).astype(np.int32)


def _if_known(values: Words) -> Floats:
    return np.where(values < 0, np.nan, values)


def _joined_names(status: Words, cause: Words, faulty: Words) -> NDArray[np.object_]:
    kinds = len(CAUSE_NAMES)
    texts = ["+".join(flag_names(*divmod(key, kinds))) for key in range((int(status.max()) + 1) * kinds)]
    names = np.array(texts, dtype=np.object_).take(status * kinds + cause)
    names[faulty != NO_FAULT] += f"+{CELL_FAULT_NAME}"  # the voltage's fault is always there before it
    return names

"""Made-up trials of what no measured log shows: idle weeks, swaps, wear, bad contacts and hidden currents.

The cell in each is a model fitted to drive cycles. The gauge has that model, or the family's.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from msgspec import structs

from cellgauge.logs import Log
from cellgauge.model.cell import CellModel, as_table
from cellgauge.model.circuit import terminal_voltage
from cellgauge.model.label import labelled
from cellgauge.reference import sample as flag
from study.models import Models
from study.trials import CELL_UV, CURRENT_UA, FLAGS, Trial, trial_of

_HOUR_S = 3600
_CELLS = {"calce_cycle": "li-ion", "panasonic": "li-ion", "a123": "lifepo4"}

Load = tuple[float, float]
"""A C-rate, and its hours."""

_MISREADINGS = (
    *(((c_rate, hours), 0) for c_rate, hours in ((1, 0.5), (0.5, 0.1), (0.1, 4), (0.03, 10), (-0.3, 0.7))),
    ((-0.3, 0.7), -1),
    ((0.3, 1.5), 0.3),
)


def mishap_trials(models: Models) -> Iterator[Trial]:
    for name, family in _CELLS.items():
        cell = models.of_drives(name)
        label = labelled(models.family(family), capacity_ah=cell.capacity_ah)
        for trial in (
            *_any_cell(cell, label),
            *(_flat(cell, label) if family == "lifepo4" else _sloped(cell, label)),
        ):
            yield replace(trial, cell=name)


def _lived(
    case: str,
    cell: CellModel,
    model: CellModel,
    start: float,
    loads: list[Load],
    dt_s: float = 8.0,
    **options: float,
) -> Trial:
    """`options` may give `pulsed`, `under_load`, `scored_from_h`, and `jump_percent` at `jump_h`."""
    random = np.random.default_rng(0)
    c_rates = np.concatenate([[0], *(np.full(round(hours * _HOUR_S / dt_s), float(c)) for c, hours in loads)])
    if options.get("under_load"):
        c_rates[0] = c_rates[1]
    if options.get("pulsed"):
        c_rates *= np.where(c_rates < 0, random.choice([0, 0.5, 1, 2.5], len(c_rates)), 1)
    time_s = dt_s * np.arange(len(c_rates), dtype=float)
    log = Log(time_s, 0 * time_s, cell.capacity_ah * c_rates, name=f"{start:g}")
    truth = start + 100 * log.charge_ah / cell.capacity_ah
    truth += options.get("jump_percent", 0) * (time_s > _HOUR_S * options.get("jump_h", 0))
    log = replace(log, voltage_v=terminal_voltage(cell, log, truth) + random.normal(0, 0.001, len(log)))
    trial = trial_of(case, "made-up", "", model, log, truth)
    trial.weights[time_s < _HOUR_S * options.get("scored_from_h", 0)] = 0
    return trial


def _offset(trial: Trial, c_rate: float) -> Trial:
    trial.samples[:, CURRENT_UA] += round(1e6 * c_rate * trial.model.capacity_ah)
    return trial


def _worn(cell: CellModel, health: float, resistance: float) -> CellModel:
    ohms = {
        name: as_table(np.array(getattr(cell, name)) * resistance) for name in ("r0_ohm", "r1_ohm", "r2_ohm")
    }
    return structs.replace(cell, capacity_ah=cell.capacity_ah * health, **ohms)


def _any_cell(cell: CellModel, label: CellModel) -> Iterator[Trial]:
    cycle = [(-0.5, 1.6), (0, 0.4), (0.5, 1.6), (0, 0.4)]
    for resistance in (1, 1.5):
        yield _lived("worn", _worn(cell, 0.8, resistance), cell, 92, cycle * 6, 30, scored_from_h=20)
    held = structs.replace(cell, r0_ohm=as_table(np.array(cell.r0_ohm) + 4 * cell.lookup("r0_ohm", 50, 25)))
    for model in (cell, label):
        yield _lived("holder", held, model, 90, [(0, 0.1), (-0.3, 2.5)])
        yield _lived("holder", held, model, 90, [(-0.3, 2.5)], pulsed=True)


def _sloped(cell: CellModel, label: CellModel) -> Iterator[Trial]:
    for start, sign in ((30, 1), (80, -1), (100, 1), (100, -1)):
        yield _offset(_lived("idle", cell, cell, start, [(0, 6)], 30), sign / 100)
        yield _offset(_lived("idle_label", cell, label, start, [(0, 72)], 300), sign / 100)
    yield _offset(_lived("drain", cell, cell, 95, [(-0.0025, 300)], 600), 0.0025)
    for start, change in ((80, -50), (80, 10), (60, 10), (60, -10)):
        for c_rate in (0, -0.5):
            swap = {"jump_h": 0.17, "jump_percent": change, "scored_from_h": 0.204}
            yield _lived("swap", cell, cell, start, [(c_rate, 0.4)], 2, pulsed=True, **swap)
    for c_rate, hours in ((1, 0.5), (0.5, 0.11), (0.1, 4), (0.03, 10)):
        trial = _misread("one_way", cell, cell, (c_rate, hours), 0, flag.ONE_WAY_SENSOR)
        yield trial
        last_minutes = np.cumsum(trial.weights[::-1])[::-1] < 600
        yield replace(trial, case="one_way_over", weights=trial.weights * last_minutes)
    for load, read_share in _MISREADINGS:
        for model in (cell, label):
            for flags in (0, flag.ONE_WAY_SENSOR):
                yield _misread("then_rest", cell, model, load, read_share, flags)
    cycle = [(-0.3, 3), (0, 0.5), (0.5, 1.8), (0, 0.5)]
    unlike = _worn(cell, 0.85, 1.5)
    yield _lived("unlike", unlike, label, 95, cycle, 16)
    yield _lived("unlike", unlike, label, 100, [(0, 0.2), (-0.3, 3.25)], 16, pulsed=True)
    yield _lived("unlike_learned", unlike, label, 95, cycle * 4, 30, scored_from_h=17.4)
    for times in (3, 0.5):
        wrong = label.scaled(times * label.capacity_ah)
        yield _lived("mislabelled", cell, wrong, 95, cycle * 3, 30, scored_from_h=5.8)
    yield from _drained_in_the_cold(cell, label)
    for share in (1.01, 0.99):
        yield _charged_through_divider(cell, share)
    for share in (1.03, 0.97):
        trial = _lived("rail", cell, cell, 5, [(0.5, 1.8), (0, 2), (-0.5, 1.7)], 30)
        trial.samples[:, CELL_UV] = trial.samples[:, CELL_UV] * share
        trial.samples[:, FLAGS] = flag.UNCALIBRATED
        yield trial
    # A protection board and thin wires, with a charger that comes and goes.
    behind_board = _worn(cell, 1, 2.5)
    trial = _lived(
        "plugged", behind_board, label, 98, [(0, 0.1), (-0.2, 3), *[(0.4, 0.4), (-0.2, 1)] * 3], 30
    )
    trial.samples[:, CURRENT_UA], trial.samples[:, FLAGS] = 0, flag.NO_CURRENT_SENSOR
    yield trial
    trial = _lived("dropout", cell, cell, 80, [(-0.7, 0.7)], scored_from_h=0.6)
    trial.samples[75:150, FLAGS] = flag.CURRENT_INVALID
    yield trial
    trial = _lived("spot", cell, cell, 98, [(-0.4, 2.2)], 6, pulsed=True)
    samples = trial.samples[::5] * [5, 1, 1, 1, 0] + [0, 0, 0, 0, flag.SPOT_READING]
    yield replace(
        trial,
        samples=samples.astype(np.int32),
        truth_percent=trial.truth_percent[::5].copy(),
        weights=trial.weights[::5].copy(),
    )


def _drained_in_the_cold(cell: CellModel, label: CellModel) -> Iterator[Trial]:
    """Under bursts, so that the cut-off comes with much charge left."""
    time_s = np.arange(0, _HOUR_S, 5.0)
    current_a = -cell.capacity_ah * np.where(time_s % 60 < 30, 0.5, 1.5) * (time_s >= 60)
    log = Log(time_s, 0 * time_s, current_a, np.zeros(len(time_s)))
    percent = 95 + 100 * log.charge_ah / cell.capacity_ah
    log = replace(log, voltage_v=terminal_voltage(cell, log, percent))
    for model in (labelled(cell, empty_v=3.0), labelled(label, empty_v=3.0)):
        rows = slice(np.argmax(log.voltage_v < 3.0) + 1)
        left = percent[rows] - percent[rows][-1]
        truth = 100 * left / (100 - percent[rows][-1])
        yield replace(trial_of("cold", "made-up", "", model, log.select(rows), truth), usable=True)


def _misread(
    case: str, cell: CellModel, model: CellModel, load: Load, read_share: float, flags: int
) -> Trial:
    """Scored from twenty minutes after a load of which the sensor read only a share."""
    trial = _lived(case, cell, model, 60, [(-0.3, 0.5), load, (0, 1)], 16, scored_from_h=load[1] + 0.83)
    trial.samples[113:, CURRENT_UA] = trial.samples[113:, CURRENT_UA] * read_share
    trial.samples[:, FLAGS] = flags
    return trial


def _charged_through_divider(cell: CellModel, share: float) -> Trial:
    taper = [(c_rate, 0.04) for c_rate in np.geomspace(0.5, 0.025, 20)]
    start = 99.7 - 100 * (0.25 + sum(c_rate * hours for c_rate, hours in taper))
    trial = _lived("voltage_1pc", cell, cell, start, [(0.5, 0.5), *taper, (0, 0.5), (-0.5, 1.7)], 16)
    held = slice(140, 293)
    trial.samples[held, CELL_UV] = 1e6 * cell.full_voltage_v
    trial.samples[:, CELL_UV] = np.minimum(trial.samples[:, CELL_UV], 1e6 * cell.full_voltage_v) * share
    trial.weights[: held.stop] = 0
    return trial


def _flat(cell: CellModel, label: CellModel) -> Iterator[Trial]:
    for c_rate in (-0.1, -0.4):
        yield _lived(
            "unlike", _worn(cell, 0.85, 1.3), label, 100, [(0, 0.2), (c_rate, -0.95 * 0.85 / c_rate)], 60
        )
    yield _lived("trickle", cell, label, 100, [(-0.00125, 700)], _HOUR_S)
    for start, c_rate in ((95, -0.9), (80, -0.5), (60, -0.2), (45, 0.3), (30, -0.3), (85, -0.05)):
        hours = (95 - start if c_rate > 0 else start - 10) / abs(100 * c_rate)
        yield _lived("flat_start", cell, label, start, [(c_rate, hours)], 60, under_load=True)
        yield _lived("flat_start", label, label, start, [(c_rate, hours)], 60, under_load=True)
    days = [(-0.015, 16), (0.03, 8)] * 15
    plain = structs.replace(label, hysteresis_v=as_table(0 * np.array(label.hysteresis_v)))
    yield _lived("flat_solar", plain, label, 100, [(-0.02, 24), *days], 600)
    for model in (cell, label):
        for drain in (0.0002, 0.0008):
            yield _offset(_lived("flat_solar", cell, model, 100, [(-0.02, 16), *days], 600), drain)

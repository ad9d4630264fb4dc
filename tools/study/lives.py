"""Made-up weeks of everyday use. Each cell is a circuit fitted to a measured one, gauged by its label."""

import math
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from cellgauge.logs import Log
from cellgauge.model.cell import CellModel
from cellgauge.model.label import total_ohm
from cellgauge.reference.sample import NO_CURRENT_SENSOR
from study.cells import Cell, field_cells
from study.models import Models
from study.trials import CURRENT_UA, FLAGS, Trial, trial_of

_STEP_H, _IDLE_STEP_H = 1 / 12, 1.0
_LOST_PER_DAY = 0.001  # of the capacity
_MOST_LOST_BEFORE = 0.1  # likewise, before the gauge first meets it
_FAULT_DAY, _MENDED_DAYS = 6, 12
_CELLS_PER_USE, _CELLS_PER_FAULT = 9, 3
_GRID = np.linspace(0, 100, 201)


class _Life:
    """A cell, a charger and their sensors. Currents are in C of the label."""

    def __init__(self, cell: CellModel, label: CellModel, seed: str) -> None:
        self.random = random = np.random.default_rng(zlib.crc32(seed.encode()))
        self.label = label
        self.new_health = cell.capacity_ah / label.capacity_ah * random.uniform(1 - _MOST_LOST_BEFORE, 1)
        self.ocv_v = cell.open_circuit_v(_GRID, 25)
        self.swing_v = cell.lookup("hysteresis_v", _GRID, 25) * random.uniform(0.3, 1.3)
        self.slow_v = cell.lookup("r2_ohm", _GRID, 25) * label.capacity_ah
        self.quick_v = total_ohm(cell, _GRID) * label.capacity_ah - self.slow_v
        # A charge that has tapered to C/20 is at 100%.
        top_v = label.full_voltage_v - self.swing_v[-1] - (self.quick_v[-1] + self.slow_v[-1]) / 20
        self.ocv_v[-1] = top_v
        self.ocv_v = np.minimum(self.ocv_v, top_v - 0.003 * (100 - _GRID))
        # No circuit is the whole truth: these differ from what any model has.
        self.slow_h, self.turn, self.lag_percent = (
            random.uniform(0.05, 0.4),
            random.uniform(10, 60),
            random.uniform(0, 4),
        )
        self.gain, self.level = 1 + random.uniform(-0.015, 0.015), 1 + random.uniform(-0.002, 0.002)
        self.offset, self.load = random.uniform(-5e-4, 5e-4), random.uniform(0.06, 0.25)
        self.hours = self.slow = self.history = self.contact_v = self.dropouts = self.volts = 0.0
        self.percent, self.size = random.uniform(40, 90), 1.0
        self.rows: list[tuple[float, ...]] = []
        self.flow(0)

    @property
    def health(self) -> float:
        return self.new_health * (1 - _LOST_PER_DAY * self.hours / 24)

    def _outcome(self, c_rate: float, hours: float) -> tuple[float, float, float, float]:
        own = c_rate / self.size
        percent = self.percent + 100 * own * hours / self.health
        slow = own + (self.slow - own) * math.exp(-hours / self.slow_h)
        side = math.copysign(1, own)
        history = side + (self.history - side) * math.exp(-abs(own) * hours * self.turn)
        surface = percent + self.lag_percent * slow
        top_slope_v = max(2 * (self.ocv_v[-1] - self.ocv_v[-2]), 0.02)
        volts = (
            np.interp(surface, _GRID, self.ocv_v)
            + 0.3 * min(surface, 0)
            + top_slope_v * max(surface - 100, 0)
        )
        at = min(max(round(2 * percent), 0), 200)
        drop_v = (self.quick_v[at] * own + self.slow_v[at] * slow) * (self.new_health / self.health) ** 2
        return volts + drop_v + self.swing_v[at] * history + self.contact_v * c_rate, percent, slow, history

    def flow(self, c_rate: float, hours: float = _STEP_H) -> float:
        """Returns the current that the charger's voltage allows."""
        if c_rate > 0 and self._outcome(c_rate, hours)[0] > self.label.full_voltage_v:
            allowed = 0.0
            for stride in c_rate / 2 ** np.arange(1, 11):
                allowed += stride * (self._outcome(allowed + stride, hours)[0] < self.label.full_voltage_v)
            c_rate = allowed
        self.volts, self.percent, self.slow, self.history = self._outcome(c_rate, hours)
        self.hours += hours
        contact = self.random.uniform(0.6, 1) if self.random.random() < self.dropouts else 1
        read_v = self.volts * self.level * contact + self.random.normal(0, 0.001)
        self.rows.append((3600 * self.hours, read_v, c_rate * self.gain + self.offset, self.percent))
        return c_rate

    def idle(self, hours: float, charger: float = 0.0) -> None:
        for step in range(round(hours) + 2):
            self.flow(charger, _STEP_H if step < 2 else _IDLE_STEP_H * (4 if charger else 1))

    def drain(self, percent: float, hours: float = _STEP_H) -> None:
        c_rate = self.load
        while self.percent > percent and (self.volts > self.label.empty_voltage_v or self.percent > 50):
            if self.random.random() < 4 * hours:
                c_rate = self.load * self.random.choice([0.3, 0.8, 1.2, 2.2])
            self.flow(-c_rate, hours)

    def fill(self, percent: float = math.inf) -> None:
        c_rate = self.random.uniform(0.2, 0.6)
        while self.percent < percent and self.flow(c_rate, _STEP_H / (4 if self.percent > 92 else 1)) > 0.05:
            pass

    def day(self, lowest: float, highest: float) -> None:
        self.drain(lowest + self.random.uniform(0, 25))
        if self.random.random() < 0.3:
            self.idle(1)
        self.fill(highest - self.random.uniform(0, 15))
        self.idle(self.random.uniform(5, 14))


def _seldom_full(life: _Life) -> None:
    life.day(20, math.inf if life.random.random() < 0.15 else 85)


def _solar(life: _Life) -> None:
    sun = life.random.uniform(0.3, 1) * (0.2 if life.hours % 960 < 480 else 0.06)
    for _ in range(36):
        life.flow(sun * life.random.choice([0.3, 0.6, 1]) * 0.65 - 0.01 * (life.percent > 15), 1 / 3)
    for _ in range(12):
        life.flow(-0.012 * (life.percent > 15), 1)


def _standby(life: _Life) -> None:
    life.fill()
    life.idle(life.random.uniform(20, 60), 0.05)
    life.drain(life.random.uniform(20, 80))


def _worn_out(life: _Life) -> None:
    """It holds half of what its label says, and is emptied each day."""
    if len(life.rows) == 1:
        life.new_health /= 2
    life.fill()
    life.idle(1)
    life.drain(-math.inf, _STEP_H / 3)
    life.idle(10)


# What a day is like, and how many days are lived.
_USES: dict[str, tuple[Callable[[_Life], None], int]] = {
    "daily": (lambda life: life.day(35, math.inf), 25),
    "partial": (lambda life: life.day(22, 85), 70),
    "weekly": (_seldom_full, 50),
    "solar": (_solar, 60),
    "standby": (_standby, 60),
    "voltage_only": (lambda life: life.day(35, math.inf), 6),
    "worn_out": (_worn_out, 4),
}
_FAULTS = {
    "bad_contact": ("contact_v", 0.5),
    "loose_wire": ("dropouts", 0.3),
    "stray_current": ("offset", 0.04),
    "other_cell": ("size", 2.5),
}


def life_trials(models: Models) -> Iterator[Trial]:
    """The uses take turns at the cells."""
    cells = [cell for cell in field_cells(models.data) if "life" not in cell.logs]
    for group, families in (("li-ion", ("li-ion", "lipo")), ("lifepo4", ("lifepo4",))):
        # A cell that was only ever charged does not give a circuit.
        kin = [
            c
            for c in cells
            if c.facts["family"] in families and min(g.current_a.min() for g in c.logs.values()) < 0
        ]
        for turn, case in enumerate([*_USES, *_FAULTS]):
            count = min(
                _CELLS_PER_USE if case in _USES and case != "worn_out" else _CELLS_PER_FAULT, len(kin)
            )
            for place in range(count):
                yield _lived(case, group, kin[(turn + place * len(kin) // count) % len(kin)], models)


def _lived(case: str, group: str, cell: Cell, models: Models) -> Trial:
    label = models.from_label(cell)
    life = _Life(models.circuit_of(cell), label, f"{case}/{cell.name}")
    use, days = _USES.get(case, (_seldom_full, _FAULT_DAY + _MENDED_DAYS + 14))
    scored_from_h = 0.0
    if case in _FAULTS:
        setting, faulty = _FAULTS[case]
        sound = getattr(life, setting)
        for value, until_day in ((sound, _FAULT_DAY), (faulty, _FAULT_DAY + 1.5)):
            setattr(life, setting, value)
            while life.hours < 24 * until_day:
                use(life)
        setattr(life, setting, sound)
        scored_from_h = life.hours + 24 * _MENDED_DAYS
    while life.hours < 24 * days:
        use(life)
    life.fill(math.inf if case == "worn_out" else max(80, life.percent))
    last_from, health_percent = len(life.rows), 100 * life.health
    life.drain(-math.inf, _STEP_H / 3)

    time_s, volts, c_rates, percent = np.array(life.rows).T
    log = Log(time_s, volts, c_rates * label.capacity_ah, name=cell.name)
    trial = trial_of(case, f"made-up {group}", cell.name, label, log, percent.clip(0, 100))
    trial.weights[time_s < 3600 * scored_from_h] = 0
    trial.weights[last_from:] = -np.diff(percent[last_from - 1 :])
    trial.truth_percent[last_from:] = 100 * (percent[last_from:] - percent[-1]) / (100 - percent[-1])
    if case == "voltage_only":
        trial.samples[:, CURRENT_UA], trial.samples[:, FLAGS], health_percent = 0, NO_CURRENT_SENSOR, math.nan
    return replace(trial, last_from=last_from, health_percent=health_percent)

"""Long made-up lives of a cell, run on the natively compiled core."""

import itertools
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from cellgauge.codegen.constants import quantise
from cellgauge.logs import Log
from cellgauge.model.cell import Uncertainty, as_table
from cellgauge.model.circuit import terminal_voltage
from cellgauge.model.files import load_model
from cellgauge.reference import native
from cellgauge.reference.fuel_gauge import FuelGauge
from cellgauge.reference.kalman import COVARIANCE
from cellgauge.reference.run import samples_of
from cellgauge.sim.cell import ModelCell

DT_MS, CELL_UV, CURRENT_UA, TEMPERATURE, FLAGS = range(5)
HOUR_S = 3600


def exact(name, capacity_ah=None):
    """A model that is taken for the very cell."""
    return replace(load_model(name, capacity_ah), uncertainty=Uncertainty())


def worn(model, health, resistance):
    ohms = {
        name: as_table(np.array(getattr(model, name)) * resistance) for name in ("r0_ohm", "r1_ohm", "r2_ohm")
    }
    return replace(model, capacity_ah=model.capacity_ah * health, **ohms)


def steady(c_rate, seconds, dt_s=1.0):
    return np.full(round(seconds / dt_s), float(c_rate))


def pulsed(mean_c_rate, seconds, dt_s=1.0, seed=0):
    """Random steps of about ten seconds, with exactly this mean."""
    rows, hold = round(seconds / dt_s), max(round(10 / dt_s), 1)
    shape = np.repeat(np.random.default_rng(seed).choice([0, 0.5, 1, 2.5], rows // hold + 1), hold)[:rows]
    return mean_c_rate * shape / shape.mean()


def lived(cell, start_percent, *c_rates, dt_s=1.0, jumps_percent=0.0):
    """The log that a model gives, and its true SOC."""
    current_a = cell.capacity_ah * np.concatenate([[0], *c_rates])
    time_s = dt_s * np.arange(len(current_a))
    log = Log(time_s, np.zeros(len(time_s)), current_a)
    truth = start_percent + 100 * log.charge_ah / cell.capacity_ah + jumps_percent
    return Log(time_s, terminal_voltage(cell, log, truth), current_a), truth


def sensed(log, noise_v=0.001, offset_a=0.0):
    samples = samples_of(log)
    samples[:, CELL_UV] += np.random.default_rng(0).normal(0, 1e6 * noise_v, len(log)).astype(np.int32)
    samples[:, CURRENT_UA] += round(1e6 * offset_a)
    return samples


class Bench:
    """A cell on a charger and a load, which react to its voltage. It keeps a log, and the true SOC."""

    def __init__(self, model, start_percent, dt_s=5.0, temperature_c=25.0):
        self.cell, self.dt_s, self.rows = ModelCell(model, start_percent, temperature_c), dt_s, []
        self.step(0)

    def step(self, c_rate, most_v=np.inf):
        current_a = c_rate * self.cell.model.capacity_ah
        volts = self.cell.step(current_a, self.dt_s)
        self.rows.append((min(volts, most_v), current_a, self.cell.soc_percent))
        return volts

    def flow(self, c_rates):
        for c_rate in c_rates:
            self.step(c_rate)
        return len(self.rows) - 1

    def rest(self, seconds):
        return self.flow(steady(0, seconds, self.dt_s))

    def drain(self, c_rates, empty_v):
        """Repeats the load until the voltage reaches empty."""
        for c_rate in itertools.cycle(c_rates):
            if self.step(c_rate) <= empty_v:
                return len(self.rows) - 1

    def charge(self, c_rate, full_v, tail_c_rate):
        """At a constant current, and then at a constant voltage until the current has fallen to the tail."""
        while c_rate > tail_c_rate:
            c_rate *= 1 - np.clip(5 * (self.step(c_rate, full_v) - full_v), 0, 0.5)
        return len(self.rows) - 1

    @property
    def truth(self):
        return np.array(self.rows)[:, 2]

    def samples(self, **options):
        volts, amps, _ = np.array(self.rows).T
        time_s = self.dt_s * np.arange(len(volts))
        return sensed(Log(time_s, volts, amps, np.full(len(volts), self.cell.temperature_c)), **options)


@dataclass
class Shown:
    soc: np.ndarray
    bound: np.ndarray
    health: np.ndarray
    status: np.ndarray
    cause: np.ndarray
    usable: np.ndarray
    to_empty_min: np.ndarray
    usable_bound: np.ndarray

    def outside(self, truth):
        return np.abs(self.soc - truth) > self.bound

    def rms(self, truth):
        return np.sqrt(np.mean((self.soc - truth) ** 2))


class Core:
    """Runs natively; `gauge` holds the state between runs."""

    def __init__(self, model, arithmetic="fixed"):
        self.constants, self.arithmetic = quantise(model), arithmetic
        self.whole = FuelGauge(self.constants, arithmetic)
        self.gauge = self.whole.core

    def run(self, samples, sleeps=None):
        rows, words = native.trace(
            native.library(), self.constants, self.arithmetic, self.whole.words(), samples, sleeps
        )
        self.whole.load_words(words)
        soc, bound, health, status, cause, usable, to_empty_min, usable_bound = rows.T[: native.INNOVATION]
        soc = np.clip(soc * 100 / 2**24, 0, 100)
        return Shown(
            soc, bound / 100, health / 100, status, cause, usable / 100, to_empty_min, usable_bound / 100
        )

    def covariance(self):
        return np.array(self.gauge.state.filter.covariance.p, dtype=float)[COVARIANCE]

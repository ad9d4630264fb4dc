"""Power, energy and history, worked out from a board's steps. The Uno has flash for the power alone."""

from dataclasses import dataclass
from typing import NamedTuple

from cellgauge.codegen.constants import Constants
from cellgauge.device.protocol import State, Step
from cellgauge.device.twin import Twin
from cellgauge.reference.energy import EnergyForecast
from cellgauge.reference.frontend import VOLTAGE_ONLY

_MILLION = 1_000_000


class Energy(NamedTuple):
    """One cell's, at one step. Each is None where it is not known."""

    power_uw: int | None = None
    """Positive charges."""
    in_uwh: int | None = None
    out_uwh: int | None = None
    usable_mwh: int | None = None


class Totals:
    """Counts the board's charge at the last good voltage, so the energy in lost lines is not lost."""

    def __init__(self, start: Energy) -> None:
        self._in_pwh, self._out_pwh = (start.in_uwh or 0) * _MILLION, (start.out_uwh or 0) * _MILLION
        self._good_uv = 0
        self._has_sensor = True

    def add(self, step: Step, state: State | None, passed_uah: int) -> Energy:
        if state:
            self._has_sensor = not state.sensors[-1] & VOLTAGE_ONLY
        if not self._has_sensor:
            return Energy()
        if "voltage_fault" not in step.status:
            self._good_uv = step.cell_uv
        self._in_pwh += max(passed_uah, 0) * self._good_uv
        self._out_pwh += max(-passed_uah, 0) * self._good_uv
        faulty = "voltage_fault" in step.status or "current_fault" in step.status
        power_uw = None if faulty else round(step.cell_uv * step.current_ua / _MILLION)
        return Energy(power_uw, self._in_pwh // _MILLION, self._out_pwh // _MILLION)


class UsableEnergy:
    """The library's forecast, made afresh at each whole state that a board of today's revision sends."""

    def __init__(self, constants: Constants) -> None:
        self._constants = constants
        self._forecast = EnergyForecast()
        self._usable_mwh: int | None = None

    def mwh_at(self, step: Step, state: State | None) -> int | None:
        if state and tuple(map(len, state.words)) == tuple(map(len, Twin.WORD_NAMES)):
            twin = Twin(self._constants, state)
            twin.step(step)
            self._forecast.step(twin.gauge, step.cell_uv)
            self._usable_mwh = self._forecast.usable_mwh(twin.gauge, 1) if twin.gauge.has_estimate() else None
        elif step.events:  # The state that came with a restart or a command was lost.
            self._usable_mwh = None
        return self._usable_mwh


@dataclass
class History:
    """Of the steps that were seen."""

    lowest_uv: int | None = None
    highest_uv: int | None = None
    deepest_centi_percent: int | None = None
    """How far the shown charge has been below 100%."""
    full_at_ms: int | None = None

    def add(self, step: Step, time_ms: int) -> None:
        if "full" in step.status:
            self.full_at_ms = time_ms
        if "voltage_fault" in step.status:
            return
        self.lowest_uv = min(step.cell_uv, self.lowest_uv or step.cell_uv)
        self.highest_uv = max(step.cell_uv, self.highest_uv or 0)
        # After a current fault there may be no estimate yet, and in a mismatch it is in doubt.
        if "current_fault" not in step.status and "mismatch" not in step.status:
            depth = 10_000 - step.shown_centi_percent
            self.deepest_centi_percent = max(depth, self.deepest_centi_percent or 0)

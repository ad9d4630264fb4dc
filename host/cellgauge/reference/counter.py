"""The gauge's state, and the work of every step. The twin of counter.h."""

from cellgauge.codegen.constants import Constants
from cellgauge.reference import sample as flag
from cellgauge.reference.cell import Cell
from cellgauge.reference.charger import Charger, Settings
from cellgauge.reference.circuit import (
    CURRENT,
    SLOW_CURRENT,
    Circuit,
)
from cellgauge.reference.diagnosis import Diagnosis
from cellgauge.reference.filter import Filter
from cellgauge.reference.floating import ARITHMETICS
from cellgauge.reference.kalman import OFFSET, SOC, UNKNOWN_SOC_SIGMA
from cellgauge.reference.number import (
    ONE,
    Fixed,
    clipped,
    div,
    fixed,
    half,
    mul,
    ratio,
    share_of,
)
from cellgauge.reference.reserve import Reserve
from cellgauge.reference.sample import Sample
from cellgauge.reference.supervisor import (
    COUNTING,
    FOLLOWING,
    RECALLED,
    RESUMED,
)
from cellgauge.reference.watch import Watch
from cellgauge.reference.window import Passage, Window, hours_of, spans_of
from cellgauge.reference.words import Record, Uint8, Uint16

MOST_C_RATE = fixed(24)
LONGEST_PART_MS = 1 << 26
IMPLIED_MS = 1 << 20
SLEEP_C_RATE = fixed(0.0001)
UNREAD_C_RATE = ONE
CYCLE_SLACK_SOC = fixed(0.002)
_MOST_WINDOW_CHARGE = fixed(16)
_V_PER_UV = ratio(ONE, 1_000_000)


class State(Record):
    mode: Uint8
    status: Uint8
    mode_s: Uint16
    reading_ua: int
    circuit: Circuit
    window: Window
    filter: Filter
    watch: Watch
    charger: Charger
    diagnosis: Diagnosis
    reserve: Reserve
    settings: Settings


class Counter:
    def __init__(self, model: Constants, arithmetic: str = "fixed") -> None:
        self.model, self.arithmetic, self.cell = model, arithmetic, Cell(model)
        self.state = State(ARITHMETICS[arithmetic])
        self.forget()

    def words(self) -> list[int]:
        return self.state.words()

    def load_words(self, words: list[int]) -> None:
        self.state.load_words(words)

    def sleep(self, ms: int, current_ua: int) -> None:
        if self.state.mode < RECALLED:
            return
        self.state.circuit.drive[CURRENT] = current = clipped(self.cell.c_rate_of(current_ua), MOST_C_RATE)
        self._pass(ms, 0, half(abs(current)) + SLEEP_C_RATE)

    def forget(self) -> None:
        state, settings = self.state, self.state.settings
        state.clear()
        state.settings = settings
        state.filter.set_priors(self.cell, settings.offset_sigma)
        state.filter.doubt_cell(True)
        state.filter.place(SOC, fixed(0.5), UNKNOWN_SOC_SIGMA)

    def started(self) -> bool:
        return self.state.mode >= COUNTING

    def soc(self) -> Fixed:
        return share_of(self.state.filter.soc_after(self.state.window.charge))

    def _count(self, sample: Sample) -> bool:
        state, drive = self.state, self.state.circuit.drive
        self._see_current(bool(sample.flags & flag.NO_CURRENT_SENSOR) or state.mode == FOLLOWING)
        last_current = drive[CURRENT]
        has_current = self._take_current(sample)
        in_range = self.model.lowest_uv < sample.cell_uv < self.model.highest_uv
        has_voltage = in_range and not sample.flags & flag.VOLTAGE_INVALID
        if self.started():
            self._advance(sample, has_current)
        if has_voltage and has_current:
            self._take_voltage(sample)
            if not state.filter.blind:
                state.reserve.note_peak(max(drive[CURRENT], last_current))
        else:
            state.window.spoilt = state.watch.parted = 1
            state.window.hurry()
        return has_voltage

    def _renew_offset(self, value: Fixed) -> None:
        filter = self.state.filter
        filter.set_priors(self.cell, self.state.settings.offset_sigma)
        filter.place(OFFSET, value, filter.units[OFFSET])

    def _see_current(self, blind: bool) -> None:
        if blind != self.state.filter.blind:
            self.state.filter.blind = int(blind)
            self._renew_offset(0)

    def _take_current(self, sample: Sample) -> bool:
        state, is_open = self.state, bool(sample.flags & flag.OPEN_CIRCUIT)
        state.reading_ua = 0 if sample.flags & flag.NO_CURRENT_SENSOR else sample.current_ua
        reading = self.cell.c_rate_of(state.reading_ua)
        state.circuit.drive[CURRENT] = 0
        if sample.flags & flag.CURRENT_INVALID or abs(reading) > MOST_C_RATE:
            state.status |= flag.CURRENT_FAULT
            state.reading_ua = 0
            return is_open
        if is_open:
            state.filter.zero_sensor(reading)
        else:
            state.circuit.drive[CURRENT] = reading - state.filter.x[OFFSET]
        return True

    def _advance(self, sample: Sample, has_current: bool) -> None:
        drive = self.state.circuit.drive
        sensed_ms = sample.dt_ms if has_current and not sample.flags & flag.OPEN_CIRCUIT else 0
        if sample.flags & flag.NO_CURRENT_SENSOR and sensed_ms > IMPLIED_MS:
            drive[CURRENT] = mul(drive[CURRENT], div(IMPLIED_MS // 2, sensed_ms // 2))
            sensed_ms = IMPLIED_MS
        if sample.flags & flag.SPOT_READING:
            unusual = drive[CURRENT] - drive[SLOW_CURRENT]
            self.state.filter.blur(mul(unusual, hours_of(min(sensed_ms, LONGEST_PART_MS))))
        self._pass(sample.dt_ms, sensed_ms, 0 if has_current else UNREAD_C_RATE)

    def _pass(self, ms: int, sensed_ms: int, unsure_c_rate: Fixed) -> None:
        state, window = self.state, self.state.window
        current = state.circuit.drive[CURRENT]
        flow = mul(current, self.model.coulombic_efficiency) if current > 0 else current
        while ms:
            if window.ms >= LONGEST_PART_MS or abs(window.charge) > _MOST_WINDOW_CHARGE:
                self._predict()
                window.length_s = 0
            part_ms = min(ms, LONGEST_PART_MS)
            ms -= part_ms
            window.ms += part_ms
            window.sensed_ms += min(sensed_ms, part_ms)
            sensed_ms -= min(sensed_ms, part_ms)
            charge = window.add_charge(flow, part_ms)
            if unsure_c_rate != UNREAD_C_RATE:
                state.circuit.pass_(self.model, spans_of(part_ms), charge)
            if unsure_c_rate:
                state.filter.miss(mul(unsure_c_rate, hours_of(part_ms)))

    def _take_voltage(self, sample: Sample) -> None:
        state, window = self.state, self.state.window
        if not self.started():
            self._predict()
            if state.circuit.rates[0] == 0 or state.mode == RESUMED:
                state.circuit.guess_past()
        volts = mul(sample.cell_uv, _V_PER_UV)
        window.add_voltage(volts, state.circuit.drive)
        if volts < self.cell.cut_off_v and state.reading_ua <= 0 and state.reserve.refilled:
            window.at_empty = 1
            window.hurry()
        if self.cell.flat and volts > self.model.full_v - self.cell.slack_v and not state.status & flag.FULL:
            window.hurry()

    def _predict(self) -> Passage:
        state = self.state
        passed = state.window.close()
        state.filter.predict(self.cell, passed)
        state.mode_s = max(state.mode_s - passed.seconds, 0)
        slack_soc = mul(state.filter.adrift_soc(), fixed(6)) if state.filter.blind else CYCLE_SLACK_SOC
        state.reserve.count_cycles(state.filter.x[SOC], slack_soc)
        return passed

"""What a person is shown. The twin of readout.h."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, Self

from cellgauge.reference.load import Load, charges, discharges, rate_of
from cellgauge.reference.number import Fixed, clipped, mul, ratio
from cellgauge.reference.sample import FULL, NO_CURRENT_SENSOR, OPEN_CIRCUIT, RESTARTED, UNSEEN_CHARGE, Sample
from cellgauge.reference.scale import scale

NO_TIME = -1
FULL_CENTI_PERCENT = 10000
RESTING_CENTI_PERCENT = 200
LOW_HYSTERESIS_CENTI_PERCENT = 200
LONG_SLEEP_MS = 600_000
LEAST_PACE = 1
RATE_PER_PACE = 128
GAP_PER_PACE = 512
NEARLY_EMPTY_CENTI_PERCENT = 2000
MOST_AT_EMPTY_CENTI_PERCENT = 450
UNSEEN_RATE = 1024
MOST_IMPLIED_RATE = 384
WHOLE_RANGE_MS = 1 << 24
FRESH, PACED, WOKEN = range(3)

READOUT_FIELDS = (
    *("low_centi_percent", "shown_centi_percent+low+mode"),
    *("load.expected", "load.level", "load.cycle_mean", "load.tick_charge"),
    *("load.tick_remainder+tick_ms", "load.level_ticks+cycle_ticks"),
    *("load.known_rate", "load.known_ticks+pattern_ticks+heavy"),
)
"""A name for each word. Fields that share one are joined by `+`."""

_FIELDS = struct.Struct("<ihBB 4i 4H 2h 4B")
_WORDS = struct.Struct(f"<{len(READOUT_FIELDS)}I")


class Gauge(Protocol):
    def started(self) -> bool: ...
    def status(self) -> int: ...
    def usable_centi_percent(self) -> int: ...
    def c_rate(self) -> Fixed: ...
    def c_rate_of(self, current_ua: int) -> Fixed: ...
    def usable_share(self) -> Fixed: ...
    def taper_minutes(self, c_rate: Fixed) -> int: ...


@dataclass(slots=True)
class Readout:
    low_centi_percent: int = 0
    shown_centi_percent: int = 0
    low: int = 0
    mode: int = FRESH
    load: Load = field(default_factory=Load)

    @classmethod
    def from_words(cls, words: Sequence[int]) -> Self:
        values = list(_FIELDS.unpack(_WORDS.pack(*(word % 2**32 for word in words))))
        threshold, shown, low, mode = values[:4]
        load: list[Any] = [*values[4:12], values[12:14], values[14:16], *values[16:]]
        return cls(threshold, shown, low, mode, Load(*load))

    def words(self) -> list[int]:
        load = self.load
        memory = _FIELDS.pack(
            *(self.low_centi_percent, self.shown_centi_percent, self.low, self.mode),
            *(load.expected, load.level, load.cycle_mean, load.tick_charge),
            *(load.tick_remainder, load.tick_ms, load.level_ticks, load.cycle_ticks),
            *(*load.known_rate, *load.known_ticks, load.pattern_ticks, load.heavy),
        )
        return list(_WORDS.unpack(memory))

    def restart(self) -> None:
        self.mode = FRESH

    def step(self, gauge: Gauge, sample: Sample) -> None:
        if gauge.status() & RESTARTED:
            self.restart()
        c_rate = 0 if sample.flags & OPEN_CIRCUIT else gauge.c_rate()
        self._pass(gauge, c_rate, sample.dt_ms, bool(sample.flags & NO_CURRENT_SENSOR))
        if gauge.started():
            self.mode = PACED

    def sleep(self, gauge: Gauge, ms: int, current_ua: int) -> None:
        self._pass(gauge, gauge.c_rate_of(current_ua), ms, False)
        if self.mode == PACED and ms >= LONG_SLEEP_MS:
            self.mode = WOKEN

    def minutes_to_empty(self, gauge: Gauge) -> int:
        c_rate = self._expected_c_rate(gauge)
        if not gauge.started() or not discharges(rate_of(c_rate)):
            return NO_TIME
        return _minutes_for(self.shown_centi_percent, gauge.usable_share(), -c_rate)

    def minutes_to_full(self, gauge: Gauge) -> int:
        c_rate = self._expected_c_rate(gauge)
        if not gauge.started() or not charges(rate_of(c_rate)):
            return NO_TIME
        missing = FULL_CENTI_PERCENT - self.shown_centi_percent
        return _minutes_for(missing, gauge.usable_share(), c_rate) + gauge.taper_minutes(c_rate)

    def _expected_c_rate(self, gauge: Gauge) -> Fixed:
        return self.load.expected if self.load.level_ticks else gauge.c_rate()

    def _pass(self, gauge: Gauge, c_rate: Fixed, dt_ms: int, implied: bool) -> None:
        seconds = self._seconds_in(dt_ms)
        self.load.add(c_rate, dt_ms)
        if gauge.started():
            rate = clipped(rate_of(c_rate), MOST_IMPLIED_RATE) if implied else rate_of(c_rate)
            self._follow(gauge.usable_centi_percent(), gauge.status(), rate, seconds, implied)
        else:
            self.restart()

    def _seconds_in(self, dt_ms: int) -> int:
        return FULL_CENTI_PERCENT if dt_ms >= WHOLE_RANGE_MS else (dt_ms + self.load.tick_ms % 1024) // 1024

    def _follow(self, usable: int, status: int, rate: int, seconds: int, implied: bool) -> None:
        before = usable if self.mode == FRESH else self.shown_centi_percent
        falling, move = usable < before, abs(usable - before)
        if status & UNSEEN_CHARGE:
            rate = UNSEEN_RATE

        pace = LEAST_PACE + abs(rate) // RATE_PER_PACE
        if not implied:
            pace += move // GAP_PER_PACE
            if falling and usable < NEARLY_EMPTY_CENTI_PERCENT:
                pace *= 2
        if not falling and not status & UNSEEN_CHARGE:
            move = self._most_rise(move, rate)
        if self.mode == PACED:
            move = min(move, pace * seconds)

        shown = min(before - move if falling else before + move, 2 * usable + MOST_AT_EMPTY_CENTI_PERCENT)
        self._show(FULL_CENTI_PERCENT if status & FULL else shown)

    def _show(self, centi_percent: int) -> None:
        self.shown_centi_percent = centi_percent
        margin = centi_percent - self.low_centi_percent
        self.low = int(margin < (LOW_HYSTERESIS_CENTI_PERCENT if self.low else 0))

    def _most_rise(self, gap: int, rate: int) -> int:
        if discharges(rate):
            return 0
        if charges(rate_of(self.load.level)):
            return gap
        if gap < RESTING_CENTI_PERCENT or discharges(rate_of(self.load.expected)):
            return 0
        return gap - RESTING_CENTI_PERCENT


def _minutes_for(centi_percent: int, usable_share: Fixed, c_rate: Fixed) -> int:
    return scale(centi_percent, mul(usable_share, ratio(60, FULL_CENTI_PERCENT)), c_rate)

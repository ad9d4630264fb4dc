"""Usable charge, and where the cut-off will come. The twin of reserve.h."""

from cellgauge.reference import tuned
from cellgauge.reference.circuit import DRIVES, SLOW_CURRENT
from cellgauge.reference.equation import Equation
from cellgauge.reference.kalman import SOC
from cellgauge.reference.number import (
    ONE,
    Fixed,
    added,
    clipped,
    fixed,
    half,
    moved_towards,
    mul,
    one_less,
    ratio,
    reciprocal,
    share_of,
)
from cellgauge.reference.words import Record, Uint8, Uint16

MOST_MISSED_SOC = fixed(0.15)
REFILLED_SHARE = fixed(0.3)
LEAST_SPAN_SOC = fixed(0.02)


class Habits(Record):
    peak: Fixed
    load: Fixed
    missed_soc: Fixed
    unfilled_soc: Fixed
    drawn_soc: Fixed


class Reserve(Record):
    habits: Habits
    empty_soc: Fixed
    per_span: Fixed
    counted_soc: Fixed
    cycles: Uint16
    refilled: Uint8
    spare: Uint8

    def span_soc(self) -> Fixed:
        return max(ONE - self.habits.unfilled_soc - self.empty_soc, LEAST_SPAN_SOC)

    def usable(self, soc: Fixed) -> Fixed:
        return share_of(mul(soc - self.empty_soc, self.per_span))

    def sigma(self, soc: Fixed) -> Fixed:
        at_empty = mul(abs(self.empty_soc), tuned.SIGMA_PER_RESERVE) - mul(
            self.habits.peak, tuned.SIGMA_PER_PEAK
        )
        return mul(at_empty, one_less(self.usable(soc)))

    def set_empty(self, soc: Fixed) -> None:
        self.empty_soc = soc
        self.per_span = reciprocal(self.span_soc())

    def note_peak(self, current: Fixed) -> None:
        self.habits.peak = min(current, self.habits.peak)

    def follow_load(self, drawn_soc: Fixed, current: Fixed) -> None:
        habits = self.habits
        habits.load = moved_towards(current, share_of(mul(drawn_soc, tuned.LOAD_FOLLOW_PER_SOC)), habits.load)
        habits.peak = moved_towards(
            habits.load, share_of(mul(drawn_soc, tuned.PEAK_FADE_PER_SOC)), habits.peak
        )

    def count_cycles(self, soc: Fixed, slack_soc: Fixed) -> None:
        self.habits.drawn_soc = added(max(self.counted_soc - soc, 0), self.habits.drawn_soc)
        self.counted_soc = max(min(self.counted_soc, soc), soc - slack_soc)
        if self.habits.drawn_soc >= ONE:
            self.habits.drawn_soc -= ONE
            self.cycles = min(self.cycles + 1, 0xFFFF)

    def forecast(self, equation: Equation) -> None:
        habits, cut_off_v = self.habits, equation.cell.cut_off_v
        load = min(habits.load, equation.terms[SLOW_CURRENT])
        fast_current = half(habits.peak + half(habits.peak + load))
        equation.terms[:DRIVES] = habits.peak, fast_current, load, -ONE, -ONE
        if self.usable(equation.x[SOC]) > REFILLED_SHARE:
            self.refilled = 1
        last_soc = share_of(self.empty_soc - habits.missed_soc)
        found_soc = equation.soc_near(last_soc, ratio(1, 128), cut_off_v, 0)
        if abs(found_soc - last_soc) > fixed(0.006) and found_soc > 0:
            found_soc = equation.soc_at(cut_off_v, 0)
        self.set_empty(share_of(found_soc) + habits.missed_soc)

    def note_cut_off(self, soc: Fixed) -> None:
        self.habits.missed_soc = clipped(half(soc - self.empty_soc) + self.habits.missed_soc, MOST_MISSED_SOC)
        self.set_empty(soc)
        self.refilled = 0

"""Names a wrong set-up. The twin of diagnosis.h."""

from cellgauge.reference import sample as flag
from cellgauge.reference import tuned
from cellgauge.reference.cell import Cell
from cellgauge.reference.circuit import REST_C_RATE
from cellgauge.reference.number import (
    Fixed,
    add_product,
    added,
    clipped,
    fixed,
    half,
    moved_towards,
    mul,
    settled,
    share_of,
)
from cellgauge.reference.observation import Observation
from cellgauge.reference.window import longer
from cellgauge.reference.words import Record, Uint8

MOST_LOST_GAIN = fixed(0.5)
AGEING_PER_CYCLE = fixed(0.01)
MOST_AGEING_CYCLES = 150
LEAST_GAIN = fixed(-0.3)
WRONG_LEVEL_V = fixed(0.06)
OTHER_CHEMISTRY_V = fixed(0.22)
MOST_AGREEMENT_V = fixed(0.3)
REVERSED_V = fixed(-0.024)
FAR_BELOW_EMPTY_SHARE = fixed(0.93)
FAR_BELOW_EMPTY_S = 176
SUSPICION_FADE_PER_HOUR = fixed(0.03)


class Diagnosis(Record):
    suspicion_soc: Fixed
    overruled_soc: Fixed
    last_v: Fixed
    agreement_v: Fixed
    cause: Uint8
    was_high: Uint8
    low_s: Uint8
    spare: Uint8

    def note_restart(self) -> None:
        self.suspicion_soc = add_product(self.suspicion_soc, tuned.MISMATCH_SOC, fixed(0.4))

    def follow(self, cell: Cell, seen: Observation, gap_soc: Fixed, corrected_soc: Fixed) -> None:
        faded = settled(add_product(seen.passed.travel_soc, seen.passed.hours, SUSPICION_FADE_PER_HOUR))
        way = -1 if seen.current < 0 else 1
        self.overruled_soc = added(way * corrected_soc, moved_towards(0, faded, self.overruled_soc))
        evidence = abs(gap_soc), abs(self.overruled_soc)
        self.suspicion_soc = share_of(max(*evidence, moved_towards(0, faded, self.suspicion_soc)))

        if self.last_v and abs(seen.current) > REST_C_RATE:
            self.agreement_v = clipped(self.agreement_v + way * (seen.volts - self.last_v), MOST_AGREEMENT_V)
        self.last_v = seen.volts
        if seen.volts > cell.middle_v:
            self.was_high = 1
        far_below = seen.volts <= mul(cell.model.empty_v, FAR_BELOW_EMPTY_SHARE)
        self.low_s = longer(self.low_s, seen.passed.seconds) if far_below else 0

    def judge(self, cell: Cell, seen: Observation, gain: Fixed, miss_v: Fixed, cycles: int) -> None:
        most_gain = min(cycles, MOST_AGEING_CYCLES) * AGEING_PER_CYCLE + MOST_LOST_GAIN
        wrong_gain = not LEAST_GAIN <= gain <= most_gain
        overruled = self.suspicion_soc > (half(tuned.MISMATCH_SOC) if self.cause else tuned.MISMATCH_SOC)

        if self.low_s >= FAR_BELOW_EMPTY_S:
            self.cause = flag.FAR_BELOW_EMPTY
        elif abs(miss_v) > (OTHER_CHEMISTRY_V if seen.flags & flag.UNCALIBRATED else WRONG_LEVEL_V):
            self.cause = flag.WRONG_CHEMISTRY if miss_v > OTHER_CHEMISTRY_V else flag.WRONG_VOLTAGE
        elif not overruled and not wrong_gain:
            self.cause = flag.NO_MISMATCH
        elif self.agreement_v < REVERSED_V:
            self.cause = flag.REVERSED_CURRENT
        elif not self.was_high and not cell.flat:
            self.cause = flag.WRONG_CHEMISTRY
        elif wrong_gain or abs(seen.current) > REST_C_RATE:
            self.cause = flag.WRONG_CAPACITY
        elif self.cause == flag.NO_MISMATCH:
            self.cause = flag.UNSENSED_CURRENT

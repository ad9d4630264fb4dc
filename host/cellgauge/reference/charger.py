"""Looks for the end of a charge, and at the voltage that the charger holds. The twin of charger.h."""

from cellgauge.reference import sample as flag
from cellgauge.reference import tuned
from cellgauge.reference.cell import CHARGER_TOLERANCE_V, TOP_SOC, Cell
from cellgauge.reference.number import (
    Fixed,
    clipped,
    div,
    fixed,
    half,
    limit,
    moved_towards,
    mul,
    positive_part,
    ratio,
)
from cellgauge.reference.observation import Observation
from cellgauge.reference.window import longer
from cellgauge.reference.words import Record, Uint8, Uint16

STOPPED_C_RATE = ratio(1, 128)
TRICKLE_C_RATE = ratio(1, 64)
MOST_TAIL_C_RATE = fixed(0.22)
FULL_TAIL_C_RATE = fixed(0.04)
NEAR_FULL_SOC = fixed(0.02)
DONE_SOC = fixed(0.1)
FLOATING_SOC = fixed(0.005)
HELD_V = fixed(0.01)
LEAST_TAPER_V = fixed(0.03)
TOPPED_S = 60
HELD_S = 200
LEAST_HELD_SHARE = fixed(0.93)
UNCALIBRATED_V = fixed(0.08)
MISS_FADE_PER_SOC = fixed(0.03)


class Settings(Record):
    tail_c_rate: Fixed
    offset_sigma: Fixed
    charger: Uint8
    spare: Uint8
    more_spare: Uint16


class Charger(Record):
    held_v: Fixed
    first_current: Fixed
    miss_v: Fixed
    unfilled_soc: Fixed
    topped_s: Uint8
    miss_known: Uint8
    held_s: Uint8
    was_done: Uint8

    def level_v(self, flags: int) -> Fixed:
        may_be_chargers = self.miss_v < -CHARGER_TOLERANCE_V and not flags & flag.UNCALIBRATED
        return half(self.miss_v) if may_be_chargers else self.miss_v

    def level_sigma_v(self, flags: int) -> Fixed:
        return (
            UNCALIBRATED_V
            if flags & flag.UNCALIBRATED and not self.miss_known
            else self.level_v(flags) - self.miss_v
        )

    def ended(self, cell: Cell, seen: Observation, settings: Settings) -> bool:
        last_current, was_topped_s = self.first_current, self.topped_s
        self._follow_voltage(cell, seen)
        tail = max(mul(settings.tail_c_rate, fixed(1.125)), TRICKLE_C_RATE)
        below_soc = div(
            positive_part(cell.model.full_v + self.level_v(seen.flags) - seen.volts), cell.top_slope_v
        )
        pushed_v = mul(positive_part(seen.current - FULL_TAIL_C_RATE), seen.resistance_v)
        room_soc = limit(div(mul(pushed_v, tuned.UNFILLED_PER_PUSH), cell.top_slope_v) + below_soc)

        near_soc = NEAR_FULL_SOC if seen.current > STOPPED_C_RATE else FLOATING_SOC
        done = settings.charger == flag.CHARGER_DONE
        just_done = done and not self.was_done
        self.was_done = int(done)
        if just_done:
            near_soc = DONE_SOC
        tapered = seen.current < min(mul(self.first_current, fixed(0.8)), MOST_TAIL_C_RATE)
        most_room_soc = TOP_SOC if cell.flat else DONE_SOC if tapered else NEAR_FULL_SOC
        in_tail = just_done or seen.current < tail
        little_room = room_soc < most_room_soc or in_tail
        topped = below_soc < near_soc and seen.current > -STOPPED_C_RATE and little_room
        self.topped_s = longer(was_topped_s | 1, seen.passed.seconds) if topped else 0
        if topped:
            most_soc = self.unfilled_soc if was_topped_s else 0 if cell.flat else TOP_SOC
            self.unfilled_soc = min(room_soc, most_soc)
        if settings.charger == flag.CHARGER_CHARGING:
            return False
        if topped and cell.flat and not settings.tail_c_rate:
            return True
        least_s = 0 if cell.flat and settings.tail_c_rate else TOPPED_S
        if not just_done and (self.topped_s or was_topped_s) <= least_s:
            return False
        return in_tail if topped else was_topped_s != 0 and seen.current <= last_current

    def _follow_voltage(self, cell: Cell, seen: Observation) -> None:
        self.miss_v = moved_towards(0, mul(seen.passed.travel_soc, MISS_FADE_PER_SOC), self.miss_v)
        over_v = _miss_of(cell, seen.volts - positive_part(seen.drop_v))
        if over_v > HELD_V:
            self.miss_v = max(over_v, self.miss_v)
        if cell.flat:
            self.miss_v = positive_part(over_v)

        if abs(seen.volts - self.held_v) > HELD_V or seen.current < STOPPED_C_RATE:
            self.held_v, self.first_current, self.held_s = seen.volts, seen.current, 0
        else:
            self.held_s = longer(self.held_s, seen.passed.seconds)
        fell_far = mul(self.first_current - seen.current, seen.resistance_v) > LEAST_TAPER_V
        tapered = self.held_s >= HELD_S and fell_far
        if (
            tapered
            and not cell.flat
            and not seen.blind
            and self.held_v >= mul(cell.model.full_v, LEAST_HELD_SHARE)
        ):
            self.miss_v, self.miss_known = _miss_of(cell, seen.volts), 1


def _miss_of(cell: Cell, volts: Fixed) -> Fixed:
    off_v = volts - cell.model.full_v
    return off_v - clipped(off_v, cell.slack_v)

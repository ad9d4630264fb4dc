"""Looks for a voltage that contradicts the estimate. The twin of watch.h."""

from enum import Enum, auto

from cellgauge.reference import sample as flag
from cellgauge.reference import tuned
from cellgauge.reference.cell import Cell
from cellgauge.reference.circuit import REST_C_RATE
from cellgauge.reference.number import Fixed, fixed, half, moved_towards, mul, ratio
from cellgauge.reference.observation import Observation
from cellgauge.reference.window import longer
from cellgauge.reference.words import Record, Uint8

LEAST_JUMP_V = fixed(0.02)
SWAP_S = 44
MOST_RESISTANCES = fixed(8)
HIDDEN_C_RATE = ratio(1, 64)
UNSEEN_GAP_SOC = fixed(0.05)


class Event(Enum):
    VOLTAGE_AGREES = auto()
    VOLTAGE_JUMPED = auto()
    JUMPED_WITH_LOAD = auto()
    JUMP_LASTED = auto()
    ROSE_UNSEEN = auto()
    TIME_IS_UP = auto()


class Watch(Record):
    gap_soc: Fixed
    lean_soc: Fixed
    usual_drop_v: Fixed
    usual_innovation_v: Fixed
    jump_v: Fixed
    jumping: Uint8
    jump_s: Uint8
    parted: Uint8
    spare: Uint8

    def look(self, cell: Cell, seen: Observation, hidden_c_rate: Fixed, charger: int) -> Event:
        resting = abs(seen.current - hidden_c_rate) <= REST_C_RATE
        may_charge = charger != flag.CHARGER_OFF and not seen.flags & flag.NO_CURRENT_SENSOR
        may_hide = may_charge and (
            seen.flags & flag.ONE_WAY_SENSOR or (charger == flag.CHARGER_CHARGING and resting)
        )
        was_jumping = self.jumping or self.parted
        if not seen.blind and self._jumped(seen):
            may_be_charge = may_hide and not self.parted and self.jump_v > 0
            if not was_jumping and not may_be_charge and self._load_explains(seen):
                return Event.JUMPED_WITH_LOAD
            if self.jump_s < SWAP_S:
                return Event.VOLTAGE_JUMPED
            self.gap_soc = seen.beyond_soc
            return Event.ROSE_UNSEEN if may_be_charge else Event.JUMP_LASTED
        creeps_up = may_charge and resting and seen.innovation > self.usual_innovation_v and not cell.flat
        self.jumping, self.parted, self.usual_drop_v = 0, 0, seen.drop_v
        self.usual_innovation_v = half(seen.innovation + self.usual_innovation_v)
        share = seen.gap_share()
        self.gap_soc = moved_towards(seen.beyond_soc, share, self.gap_soc)
        self.lean_soc = moved_towards(seen.lean_soc, share, self.lean_soc)

        if hidden_c_rate > HIDDEN_C_RATE and (may_hide or (may_charge and seen.blind)):
            return Event.ROSE_UNSEEN
        return (
            Event.ROSE_UNSEEN
            if self.gap_soc > UNSEEN_GAP_SOC and (may_hide or creeps_up)
            else Event.VOLTAGE_AGREES
        )

    def _jumped(self, seen: Observation) -> bool:
        step_v = seen.innovation - self.usual_innovation_v
        least_v = mul(seen.unsure_v, tuned.JUMP_SIGMAS) + abs(self.usual_innovation_v) + LEAST_JUMP_V
        if min(abs(step_v), abs(seen.innovation)) <= least_v:
            return False
        steady = self.jumping and abs(step_v - self.jump_v) <= half(abs(step_v))
        self.jump_s = longer(self.jump_s, seen.passed.seconds) if steady else 0
        self.jump_v, self.jumping = step_v, 1
        return True

    def _load_explains(self, seen: Observation) -> bool:
        change_v = seen.drop_v - self.usual_drop_v if self.jump_v > 0 else self.usual_drop_v - seen.drop_v
        switched = change_v > half(max(abs(seen.drop_v), abs(self.usual_drop_v)))
        return switched and mul(change_v, MOST_RESISTANCES) > abs(self.jump_v)

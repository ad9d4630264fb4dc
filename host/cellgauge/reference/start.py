"""What one voltage says of the SOC, when the current before it is unknown. The twin of start.h."""

from cellgauge.codegen.core_model import HYSTERESIS
from cellgauge.reference import sample as flag
from cellgauge.reference import tuned
from cellgauge.reference.equation import Equation
from cellgauge.reference.kalman import UNKNOWN_SOC_SIGMA
from cellgauge.reference.number import (
    Fixed,
    added,
    fixed,
    half,
    moved_towards,
    mul,
    positive_part,
    share_of,
    squared,
)
from cellgauge.reference.observation import Observation

START_MARGINS = fixed(1.5)
VAGUE_SOC_SIGMA = fixed(0.05)
RECALL_SIGMA = fixed(0.02)


class Start:
    def __init__(self, equation: Equation, seen: Observation) -> None:
        equation.look_up(fixed(0.5))
        hidden = half(tuned.BLIND_SIGMA) if seen.blind else tuned.START_HIDDEN_C_RATE
        self.unknown_v = mul(mul(abs(seen.current), tuned.START_LOAD_SHARE) + hidden, equation.resistance_v())
        usual_error_v = equation.extra_error_v
        equation.extra_error_v = added(self.unknown_v + half(equation.tables[HYSTERESIS]), usual_error_v)
        self.lowest = equation.soc_at(seen.volts, START_MARGINS)
        self.highest = equation.soc_at(seen.volts, -START_MARGINS)
        best = equation.soc_at(seen.volts, 0)
        equation.extra_error_v = usual_error_v
        span = abs(self.highest - self.lowest)
        self.sigma = min(mul(span, fixed(0.333)) + tuned.FULL_SIGMA, UNKNOWN_SOC_SIGMA)
        share = share_of(squared(mul(self.sigma, tuned.START_MIDDLE_PER_SIGMA)))
        if seen.flags & flag.UNCALIBRATED:
            share = half(share)
        self.soc = moved_towards(half(self.lowest + self.highest), share, best)

    def distance_to(self, other: Fixed) -> Fixed:
        return positive_part(max(self.lowest - other, other - self.highest))

    def allows(self, distance: Fixed) -> bool:
        return distance < half(self.sigma) + RECALL_SIGMA

    def says_little(self) -> bool:
        return self.sigma > VAGUE_SOC_SIGMA

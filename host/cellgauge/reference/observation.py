"""What one window's mean voltage says, set against the equation. The twin of observation.h."""

from dataclasses import dataclass

from cellgauge.reference import tuned
from cellgauge.reference.circuit import FAST_CURRENT, SLOW_CURRENT, Circuit
from cellgauge.reference.equation import RESISTANCE_PER_GAIN, Equation
from cellgauge.reference.kalman import ERROR
from cellgauge.reference.number import (
    ONE,
    Fixed,
    add_product,
    bounded_v,
    clipped,
    div,
    fixed,
    half,
    mul,
    settled,
    share_of,
    square_root,
)
from cellgauge.reference.window import Passage

LEAST_CHORD_SOC = fixed(0.005)
MOST_CHORD_SOC = fixed(0.1)
MOST_TELLING_SPANS = fixed(9)
LEAST_SLOPE_V = fixed(0.01)


@dataclass(slots=True, kw_only=True)
class Evidence:
    row: tuple[Fixed, ...] = ()
    innovation: Fixed = 0
    noise: Fixed = 0


@dataclass(slots=True, kw_only=True)
class Observation(Evidence):
    passed: Passage
    soc: Fixed
    volts: Fixed
    current: Fixed
    level_sigma_v: Fixed
    blind: bool
    flags: int
    drop_v: Fixed = 0
    resistance_v: Fixed = 0
    margin_v: Fixed = 0
    blur_soc: Fixed = 0
    lean_soc: Fixed = 0
    beyond_soc: Fixed = 0
    unsure_v: Fixed = 0

    def gap_share(self) -> Fixed:
        with_use = mul(self.passed.travel_soc, tuned.GAP_PER_SOC)
        return settled(add_product(with_use, self.passed.hours, tuned.GAP_PER_HOUR))

    def take(self, equation: Equation, circuit: Circuit, soc_sigma: Fixed) -> None:
        spans = self.passed.spans
        equation.look_up(self.soc)
        self.drop_v, self.margin_v = equation.drop_v, equation.margin_v
        reach = min(soc_sigma + LEAST_CHORD_SOC, MOST_CHORD_SOC)
        slope_v = max(equation.cell.slope_v(share_of(self.soc), reach), LEAST_SLOPE_V)
        fast_v, slow_v = equation.fast_v, equation.slow_v
        error_v = equation.error_v
        offset_v = -equation.resistance_v(circuit.settled_in(0, spans), circuit.settled_in(1, spans))
        self.row = slope_v, mul(self.drop_v, RESISTANCE_PER_GAIN), offset_v, fast_v, slow_v, error_v
        self.resistance_v = equation.resistance_v()
        moved_v = mul(slope_v, half(self.passed.travel_soc))
        self.unsure_v = moved_v + self.margin_v - equation.extra_error_v
        self.blur_soc = div(self.margin_v, slope_v)

        off_v = bounded_v(self.volts - equation.volts)
        self.lean_soc = clipped(div(off_v, max(slope_v, tuned.LEAN_SLOPE_V)), ONE)
        self.innovation = off_v - mul(error_v, equation.x[ERROR])
        unsettled = abs(equation.terms[FAST_CURRENT] - equation.terms[SLOW_CURRENT])
        steady_v = mul(error_v, equation.noise_share)
        noise = add_product(steady_v, mul(unsettled, self.resistance_v), tuned.NOISE_PER_UNSETTLED)
        self.noise = div(noise, square_root(min(spans + fixed(0.125), MOST_TELLING_SPANS)))

        self.beyond_soc = 0
        if abs(off_v) > mul(self.margin_v, tuned.GAP_MARGINS):
            margins = tuned.GAP_MARGINS if off_v > 0 else -tuned.GAP_MARGINS
            moved_soc = equation.soc_at(self.volts, margins) - self.soc
            if (off_v > 0) == (moved_soc > 0):
                self.beyond_soc = moved_soc

"""The extended Kalman filter. The twin of filter.h."""

from typing import NamedTuple

from cellgauge.reference import tuned
from cellgauge.reference.cell import Cell
from cellgauge.reference.kalman import (
    ERROR,
    FAST,
    GAIN,
    MOST_VARIANCE,
    OFFSET,
    SOC,
    STATE_NAMES,
    STATES,
    UNKNOWN_SOC_SIGMA,
    Covariance,
)
from cellgauge.reference.number import (
    ONE,
    TWO,
    Fixed,
    add_product,
    clipped,
    div,
    fixed,
    half,
    moved_towards,
    mul,
    one_less,
    positive_part,
    ratio,
    reciprocal,
    settled,
    share_of,
    square_root,
    squared,
)
from cellgauge.reference.observation import Evidence, Observation
from cellgauge.reference.window import HOURS_PER_SPAN, Passage
from cellgauge.reference.words import Record, Uint8

SOC_UNIT = ratio(1, 24)
MOST_OFFSET_C_RATE = fixed(0.125)
ZEROED_OFFSET_SIGMA = fixed(0.001)
ZEROING_NOISE = fixed(0.004)
OFFSET_FADE_PER_HOUR = fixed(0.001)
AGEING_PER_HOUR = fixed(0.0003)
EMPTY_SIGMA = fixed(0.02)
MOST_BLUR_SOC = fixed(0.09)
DEEP_SOC = fixed(0.8)


class Rule(NamedTuple):
    prior: tuple[Fixed, Fixed]
    fade_per_soc: tuple[Fixed, Fixed]
    fade_per_hour: Fixed
    least: Fixed
    most: Fixed


_OFFSET_PRIOR = tuned.OWN_OFFSET_SIGMA, tuned.OFFSET_SIGMA
_RESISTANCE_PRIOR = tuned.OWN_RESISTANCE_SIGMA, tuned.RESISTANCE_SIGMA
_RESISTANCE_FADE = tuned.RESISTANCE_FADE, tuned.RESISTANCE_FADE
_ERROR_FADE = tuned.OWN_ERROR_FADE, tuned.ERROR_FADE
RULES = (
    Rule((SOC_UNIT, SOC_UNIT), (0, 0), 0, fixed(-0.02), fixed(1.01)),
    Rule((ONE, ONE), (tuned.GAIN_FADE, tuned.GAIN_FADE), AGEING_PER_HOUR, fixed(-0.75), fixed(3)),
    Rule(_OFFSET_PRIOR, (0, 0), OFFSET_FADE_PER_HOUR, fixed(-12), fixed(12)),
    Rule(_RESISTANCE_PRIOR, _RESISTANCE_FADE, 0, fixed(-0.9), fixed(24)),
    Rule(_RESISTANCE_PRIOR, _RESISTANCE_FADE, 0, fixed(-1), fixed(12)),
    Rule((ONE, ONE), _ERROR_FADE, tuned.ERROR_FADE_PER_HOUR, fixed(-12), fixed(12)),
)


class Filter(Record):
    x: list[Fixed]
    units: list[Fixed]
    adrift: Fixed
    blind: Uint8
    was_full: Uint8
    went_deep: Uint8
    spare: Uint8
    covariance: Covariance

    LABELS = {"x": STATE_NAMES, "units": STATE_NAMES}  # noqa: RUF012

    def sigma(self, i: int) -> Fixed:
        return mul(square_root(self.covariance.variance(i)), self.units[i])

    def adrift_soc(self) -> Fixed:
        return mul(square_root(self.adrift), SOC_UNIT)

    def rated_per_true(self) -> Fixed:
        return self.x[GAIN] + ONE

    def soc_after(self, charge: Fixed) -> Fixed:
        return mul(mul(charge, HOURS_PER_SPAN), self.rated_per_true()) + self.x[SOC]

    def place(self, i: int, value: Fixed, sigma: Fixed) -> None:
        self.x[i] = value
        self.covariance.scale(i, 0)
        self.doubt(i, sigma)
        self._keep_in_range()

    def doubt(self, i: int, sigma: Fixed, share: Fixed = ONE) -> None:
        self.covariance.widen(i, mul(self._lacking(i, sigma), share))

    def rethink(self, i: int, sigma: Fixed, share: Fixed = ONE) -> None:
        self.covariance.widen_with_kin(i, mul(self._lacking(i, sigma), share))

    def doubt_cell(self, drop_it: bool) -> None:
        for i in STATES[GAIN:]:
            self.place(i, 0 if drop_it else self.x[i], self.units[i])

    def set_priors(self, cell: Cell, sensor_sigma: Fixed) -> None:
        self.units = units = [cell.between(*rule.prior) for rule in RULES]
        units[GAIN] = mul(units[GAIN], cell.model.capacity_share)
        units[OFFSET] = tuned.BLIND_SIGMA if self.blind else sensor_sigma or units[OFFSET]

    def zero_sensor(self, reading: Fixed) -> None:
        if self.blind or abs(reading) > MOST_OFFSET_C_RATE:
            return
        if abs(reading - self.x[OFFSET]) <= ZEROING_NOISE:
            reading = half(reading + self.x[OFFSET])
        self.place(OFFSET, reading, min(self.units[OFFSET], ZEROED_OFFSET_SIGMA))

    def miss(self, soc: Fixed) -> None:
        more = div(min(soc, UNKNOWN_SOC_SIGMA), SOC_UNIT)
        self.covariance.widen(SOC, mul(mul(square_root(self.covariance.variance(SOC)), TWO) + more, more))

    def blur(self, soc: Fixed) -> None:
        self.covariance.widen(SOC, squared(div(soc, SOC_UNIT)))

    def predict(self, cell: Cell, passed: Passage) -> None:
        x = self.x
        for i in STATES[GAIN:]:
            self._fade(cell, passed, i)
        if x[GAIN] < 0:
            x[GAIN] = moved_towards(0, share_of(mul(passed.travel_soc, tuned.SURPLUS_FADE)), x[GAIN])
        x[SOC] = add_product(x[SOC], passed.net_soc, self.rated_per_true())
        self._feed_soc(GAIN, passed.net_soc)
        self._feed_soc(OFFSET, -mul(passed.sensed_hours, self.rated_per_true()))
        if self.blind:
            self.blur(mul(square_root(passed.hours), tuned.BLIND_SOC_NOISE))
        self._keep_in_range()

    def correct(self, cell: Cell, seen: Observation) -> None:
        deep = seen.soc < DEEP_SOC
        if deep:
            self.went_deep = 1
        self._update(seen, teaches_gain=deep or not self.was_full, may_be_outlier=True)

        hours, travel_soc = seen.passed.hours, seen.passed.travel_soc
        pace = mul(hours, tuned.GAP_PER_HOUR) if self.blind else mul(travel_soc, tuned.ADRIFT_PER_SOC)
        target = self._variance_of(SOC, self._adrift_at(cell, seen))
        self.adrift = moved_towards(target, share_of(pace), self.adrift)

    def start(self, cell: Cell, seen: Observation, soc_sigma: Fixed, unknown_v: Fixed) -> None:
        self.place(ERROR, 0, div(unknown_v, seen.row[ERROR]) + ONE)
        self.place(SOC, seen.soc, 0)
        error_v = seen.margin_v + unknown_v + mul(abs(seen.drop_v), self.units[FAST])
        for i in STATES[GAIN:]:
            self._feed_soc(i, -mul(div(seen.row[i], error_v), soc_sigma))
        self.doubt(SOC, soc_sigma)
        self.was_full = 0
        self.adrift = half(self._variance_of(SOC, min(self._adrift_at(cell, seen), soc_sigma)))

    def contradict(self, gap_soc: Fixed, share: Fixed) -> None:
        self.rethink(GAIN, mul(abs(gap_soc), tuned.GAIN_PER_GAP), share)
        self.doubt(SOC, gap_soc, share)

    def fill(self, soc: Fixed, already_full: bool) -> None:
        if already_full or self.blind:
            self.place(SOC, max(soc, self.x[SOC]), tuned.FULL_SIGMA)
        else:
            teaches_gain = bool(self.went_deep) or not self.was_full
            self._measure_soc(soc, tuned.FULL_SIGMA, teaches_gain, tuned.GAIN_PER_GAP)
        self.was_full, self.went_deep, self.adrift = 1, 0, 0

    def empty(self, soc: Fixed) -> None:
        if not self.blind:
            self._measure_soc(soc, half(abs(soc)) + EMPTY_SIGMA, True, TWO)
            self.went_deep = 1

    def _variance_of(self, i: int, sigma: Fixed) -> Fixed:
        return min(squared(div(sigma, self.units[i])), MOST_VARIANCE)

    def _lacking(self, i: int, sigma: Fixed) -> Fixed:
        return self._variance_of(i, sigma) - self.covariance.variance(i)

    def _measure_soc(self, soc: Fixed, sigma: Fixed, teaches_gain: bool, gain_per_surprise: Fixed) -> None:
        measured = Evidence(row=(ONE, 0, 0, 0, 0, 0), innovation=soc - self.x[SOC], noise=sigma)
        surprise = positive_part(abs(measured.innovation) - mul(self.sigma(SOC) + sigma, TWO))
        self.rethink(GAIN, mul(surprise, gain_per_surprise))
        self.doubt(SOC, surprise)
        self._update(measured, teaches_gain=teaches_gain, may_be_outlier=False)

    def _adrift_at(self, cell: Cell, seen: Observation) -> Fixed:
        share = mul(ONE if self.blind else cell.unlike, tuned.ADRIFT_PER_BLUR)
        level_soc = min(div(seen.level_sigma_v, seen.row[SOC]), MOST_BLUR_SOC)
        return mul(min(seen.blur_soc, MOST_BLUR_SOC), share) + level_soc

    def _keep_in_range(self) -> None:
        x = self.x
        for i, rule in enumerate(RULES):
            x[i] = min(max(x[i], rule.least), rule.most)
        if not self.blind:
            x[OFFSET] = clipped(x[OFFSET], MOST_OFFSET_C_RATE)

    def _feed_soc(self, i: int, share: Fixed) -> None:
        self.covariance.feed_soc(i, mul(div(self.units[i], SOC_UNIT), share))

    def _fade(self, cell: Cell, passed: Passage, i: int) -> None:
        rule, implied = RULES[i], self.blind and i == OFFSET
        per_hour = tuned.BLIND_FADE_PER_HOUR if implied else rule.fade_per_hour
        with_use = mul(cell.between(*rule.fade_per_soc), passed.travel_soc)
        share = settled(add_product(with_use, per_hour, passed.hours))
        prior = max(half(abs(self.x[i])), self.units[i])
        if i < FAST and not implied:
            self.doubt(i, prior, share)
            return
        keep = one_less(share)
        self.x[i] = mul(self.x[i], keep)
        self.covariance.scale(i, keep)
        self.covariance.widen(i, mul(one_less(squared(keep)), self._variance_of(i, prior)))

    def _update(self, measured: Evidence, *, teaches_gain: bool, may_be_outlier: bool) -> None:
        n, row = self.n, measured.row
        scale = max(measured.noise, *(mul(abs(row[i]), self.sigma(i)) for i in STATES))
        known, ph = self.covariance.project([n.of(div(mul(row[i], self.units[i]), scale)) for i in STATES])
        variance = max(squared(div(measured.noise, scale)), mul(known + ONE, ratio(1, 64))) + known

        innovation = div(measured.innovation, scale)
        raised = mul(abs(innovation), square_root(variance)) if may_be_outlier else 0
        weight = reciprocal(max(raised, variance))
        self.covariance.add_outer(ph, -weight)
        learners = (SOC, OFFSET) if self.blind else [i for i in STATES if i != GAIN or teaches_gain]
        for i in learners:
            gain = n.to_fixed(n.mul(ph[i], n.of(weight)))
            self.x[i] = add_product(self.x[i], mul(gain, innovation), self.units[i])
            ph[i] = n.of(0)
        self.covariance.add_outer(ph, weight)
        self._keep_in_range()

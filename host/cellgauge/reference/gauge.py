"""What the estimator knows, in ordinary units, and the ways to set it and to keep it. The twin of gauge.h."""

from cellgauge.codegen.core_model import locate_temperature
from cellgauge.reference import sample as flag
from cellgauge.reference import tuned
from cellgauge.reference.cell import ROOM_CENTI_C
from cellgauge.reference.circuit import CURRENT, HISTORY
from cellgauge.reference.counter import MOST_C_RATE, State
from cellgauge.reference.equation import Equation
from cellgauge.reference.estimator import Estimator
from cellgauge.reference.filter import MOST_OFFSET_C_RATE, SOC_UNIT
from cellgauge.reference.floating import ARITHMETICS
from cellgauge.reference.kalman import FAST, GAIN, OFFSET, SLOW, SOC, UNKNOWN_SOC_SIGMA
from cellgauge.reference.memory import LEARNED_VERSION, Learned, Memory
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
    positive_part,
    ratio,
    reciprocal,
    share_of,
    square_root,
)
from cellgauge.reference.scale import signed
from cellgauge.reference.start import RECALL_SIGMA
from cellgauge.reference.supervisor import GUESSED, RECALLED, RESUMED, SET_BY_USER

STATE_FIELDS = tuple(State(ARITHMETICS["fixed"]).names())
"""A name for each word of the state."""

KNOWN_SOC_SIGMA = fixed(0.003)
OWN_LEAST_SIGMA = fixed(0.003)
MOST_SHOWN_SIGMA = fixed(0.15)
MISMATCH_VARIANCE = fixed(0.0049)
LEAST_IMPLIED_C_RATE = fixed(0.08)
LEAST_OFFSET_SIGMA = fixed(0.0001)


class Gauge(Estimator):
    def guess_soc(self, centi_percent: int) -> None:
        self._restart_at(centi_percent, UNKNOWN_SOC_SIGMA, GUESSED)

    def set_soc(self, centi_percent: int) -> None:
        self._restart_at(centi_percent, KNOWN_SOC_SIGMA, SET_BY_USER)

    def recheck(self) -> None:
        if self.state.mode >= SET_BY_USER:
            self.state.mode = RESUMED

    def set_charger(self, charger: int) -> None:
        self.state.settings.charger = charger

    def set_tail_current_ua(self, current_ua: int) -> None:
        self.state.settings.tail_c_rate = share_of(abs(self.c_rate_of(current_ua)))

    def set_sensor_offset_ua(self, offset_ua: int) -> None:
        sigma = min(half(abs(self.c_rate_of(offset_ua))), half(MOST_OFFSET_C_RATE))
        if offset_ua:
            sigma = max(sigma, LEAST_OFFSET_SIGMA)
        if sigma != self.state.settings.offset_sigma:
            self.state.settings.offset_sigma = sigma
            self._renew_offset(self.state.filter.x[OFFSET])

    def memory(self) -> Memory:
        filter = self.state.filter
        return Memory(
            soc=_packed(self.soc(), 50),
            soc_sigma=_packed(self._soc_sigma(), 50),
            offset=0 if filter.blind else _packed(filter.x[OFFSET], 256),
            gain=_packed(filter.x[GAIN], 32),
            gain_sigma=_packed(filter.sigma(GAIN), 32),
            resistance=_packed(filter.x[FAST], 16),
            hysteresis=_packed(self.state.circuit.drive[HISTORY], 1),
        )

    def recall(self, memory: Memory) -> None:
        self.forget()
        filter = self.state.filter
        filter.place(
            SOC, _unpacked(memory.soc, 50), positive_part(_unpacked(memory.soc_sigma, 50)) + RECALL_SIGMA
        )
        filter.place(OFFSET, _unpacked(memory.offset, 256), filter.units[OFFSET])
        filter.place(GAIN, _unpacked(memory.gain, 32), positive_part(_unpacked(memory.gain_sigma, 32)))
        filter.place(FAST, _unpacked(memory.resistance, 16), filter.units[FAST])
        self.state.circuit.drive[HISTORY] = clipped(_unpacked(memory.hysteresis, 1), ONE)
        self.state.mode = RECALLED

    def learned(self) -> Learned:
        state = self.state
        return Learned(
            version=LEARNED_VERSION,
            cycles=state.reserve.cycles,
            miss_v=state.charger.miss_v,
            miss_known=state.charger.miss_known,
            slow=state.filter.x[SLOW],
            spare=(0, 0),
            habits=tuple(map(signed, state.reserve.habits.words())),
        )

    def recall_learned(self, record: Learned) -> bool:
        """The core's `recall(const Learned&)`."""
        state = self.state
        if not 0 < record.version <= LEARNED_VERSION:
            return False
        state.reserve.cycles = record.cycles
        if state.mode == RECALLED:
            state.mode = RESUMED
        if record.version == LEARNED_VERSION:
            state.charger.miss_v, state.charger.miss_known = (
                bounded_v(record.miss_v),
                int(record.miss_known != 0),
            )
            state.filter.place(SLOW, record.slow, state.filter.units[SLOW])
            state.reserve.habits.load_words(record.habits)
        return True

    def soc_centi_percent(self) -> int:
        return mul(self.soc(), 10000)

    def usable_centi_percent(self) -> int:
        return mul(self.state.reserve.usable(self.soc()), 10000)

    def bound_centi_percent(self) -> int:
        return _three_times(self._soc_sigma())

    def usable_bound_centi_percent(self, shown_centi_percent: int) -> int:
        bound = self.bound_centi_percent() + _three_times(self.state.reserve.sigma(self.soc()))
        lag = shown_centi_percent - self.usable_centi_percent()
        excused = mul(share_of(self.state.reserve.empty_soc), 10000)
        return max(max(lag, -lag - excused) + bound // 2, bound)

    def health_centi_percent(self) -> int:
        return mul(self._health(), 10000)

    def capacity_mah(self) -> int:
        return self._mah(self._health())

    def usable_share(self) -> Fixed:
        return mul(self.state.reserve.span_soc(), self._health())

    def usable_capacity_mah(self) -> int:
        return self._mah(self.usable_share())

    def cycles(self) -> int:
        return self.state.reserve.cycles

    def current_ua(self) -> int:
        return signed(self.state.reading_ua - self.cell.ua_of(self.state.filter.x[OFFSET]))

    def c_rate(self) -> Fixed:
        current = self.state.circuit.drive[CURRENT]
        return 0 if self.state.filter.blind and 0 < current < LEAST_IMPLIED_C_RATE else current

    def c_rate_of(self, current_ua: int) -> Fixed:
        return clipped(self.cell.c_rate_of(current_ua), MOST_C_RATE)

    def taper_minutes(self, c_rate: Fixed) -> int:
        tail = self.state.settings.tail_c_rate or fixed(0.05)
        time_constants = mul(positive_part(square_root(div(c_rate, tail)) - ONE), fixed(0.56))
        room = locate_temperature(self.model, ROOM_CENTI_C)
        equation = Equation(self.cell, self.state.filter.x, room, [])
        equation.tables = self.cell.look_up(fixed(0.9), room)
        hours = div(equation.resistance_v(), self.cell.slope_v(ONE, fixed(0.2)))
        return mul(mul(hours, time_constants), 60)

    def status(self) -> int:
        return self.state.status

    def mismatch(self) -> int:
        return self.state.diagnosis.cause

    def _soc_sigma(self) -> Fixed:
        state = self.state
        variance = MISMATCH_VARIANCE if state.diagnosis.cause else 0
        for_capacity = mul(state.filter.covariance.soc_owed_to(GAIN), SOC_UNIT)
        for part in (
            mul(state.filter.sigma(SOC), self.cell.between(tuned.OWN_SIGMA_PER_SIGMA, tuned.SIGMA_PER_SIGMA)),
            mul(mul(for_capacity, self.cell.unlike), tuned.SIGMA_PER_LABEL),
            state.filter.adrift_soc(),
            mul(state.watch.lean_soc, tuned.SIGMA_PER_LEAN),
            self.cell.between(OWN_LEAST_SIGMA, tuned.LEAST_SIGMA),
            mul(state.diagnosis.suspicion_soc, tuned.SIGMA_PER_SUSPICION),
        ):
            variance = add_product(variance, part, part)
        return mul(abs(state.watch.gap_soc), ratio(1, 3)) + square_root(variance)

    def _health(self) -> Fixed:
        return reciprocal(self.state.filter.rated_per_true())

    def _mah(self, share: Fixed) -> int:
        return (mul(mul(share, fixed(0.125)), self.model.capacity_uah) + 62) // 125

    def _restart_at(self, centi_percent: int, sigma: Fixed, source: int) -> None:
        state = self.state
        state.mode, state.window.charge = source, 0
        state.status &= ~flag.FULL
        state.filter.place(SOC, share_of(div(centi_percent, 10000)), sigma)


def _three_times(sigma: Fixed) -> int:
    return mul(mul(min(sigma, MOST_SHOWN_SIGMA), fixed(3)), 10000)


def _packed(value: Fixed, units_per_one: int) -> int:
    return clipped(mul(value, 256 * units_per_one), 32767)


def _unpacked(value: int, units_per_one: int) -> Fixed:
    return div(value, 256 * units_per_one)

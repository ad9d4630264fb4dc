"""The work of each window. The twin of estimator.h."""

from cellgauge.codegen.core_model import branch_rate_at, locate_temperature
from cellgauge.reference import sample as flag
from cellgauge.reference import supervisor
from cellgauge.reference.cell import TOP_SOC
from cellgauge.reference.circuit import (
    CURRENT,
    FAST_CURRENT,
    MEAN_CHARGE,
    MEAN_VOLTS,
    SLOW_CURRENT,
)
from cellgauge.reference.counter import Counter
from cellgauge.reference.equation import Equation
from cellgauge.reference.kalman import FAST, GAIN, OFFSET, SOC
from cellgauge.reference.number import (
    ONE,
    Fixed,
    add_product,
    added,
    fixed,
    half,
    mul,
    one_less,
    positive_part,
    squared,
)
from cellgauge.reference.observation import Observation
from cellgauge.reference.sample import Sample
from cellgauge.reference.start import Start
from cellgauge.reference.supervisor import (
    COUNTING,
    FOLLOWING,
    GUESSED,
    RECALLED,
    SET_BY_USER,
    TRUSTING,
    Action,
)
from cellgauge.reference.watch import MOST_RESISTANCES, Event

FIRST_CYCLES = 2
RELAXATION_SOC = fixed(0.025)
STILL_FULL_SHARE = fixed(0.995)


class Estimator(Counter):
    innovation_v: Fixed = 0
    corrected_soc: Fixed = 0

    def step(self, sample: Sample) -> None:
        state = self.state
        state.status &= flag.FULL
        has_voltage = self._count(sample)
        if not self.started() or state.window.due():
            self._close_window(sample)

        if not has_voltage or (state.watch.jumping and state.mode != TRUSTING):
            state.status |= flag.VOLTAGE_FAULT
        if state.mode == FOLLOWING:
            state.status |= flag.UNSEEN_CHARGE
        if state.diagnosis.cause != flag.NO_MISMATCH:
            state.status |= flag.MISMATCH

    def _close_window(self, sample: Sample) -> None:
        state, reserve = self.state, self.state.reserve
        spoilt, at_empty = state.window.spoilt, state.window.at_empty
        if spoilt and not self.started():
            return
        terms = state.window.take_means()
        passed = self._predict()
        if spoilt:
            return

        seen = Observation(
            passed=passed,
            flags=sample.flags,
            blind=bool(state.filter.blind),
            soc=state.filter.soc_after(terms[MEAN_CHARGE]),
            volts=terms[MEAN_VOLTS],
            current=terms[CURRENT],
            level_sigma_v=state.charger.level_sigma_v(sample.flags),
        )
        equation = self._prepare(terms, sample, seen.level_sigma_v)
        believed = self._observe(equation, seen) if self.started() else self._start(equation, seen)

        reserve.note_peak(seen.current)
        reserve.follow_load(positive_part(-passed.net_soc), seen.current)
        reached = at_empty and believed and reserve.refilled
        if believed:
            reserve.forecast(equation)
        if reached:
            state.filter.empty(reserve.empty_soc)
            reserve.note_cut_off(self.soc())
        if reserve.usable(self.soc()) < STILL_FULL_SHARE:
            state.status &= ~flag.FULL

    def _prepare(self, terms: list[Fixed], sample: Sample, level_sigma_v: Fixed) -> Equation:
        cell, state = self.cell, self.state
        temperature = locate_temperature(self.model, sample.temperature_centi_c)
        equation = Equation(cell, state.filter.x, temperature, terms)
        equation.level_v = state.charger.level_v(sample.flags)
        equation.expect_errors(state.reserve.cycles < FIRST_CYCLES, level_sigma_v)
        state.circuit.rates = [branch_rate_at(self.model, temperature, branch) for branch in range(2)]
        return equation

    def _observe(self, equation: Equation, seen: Observation) -> bool:
        state, filter = self.state, self.state.filter
        seen.take(equation, state.circuit, filter.sigma(SOC))
        event = state.watch.look(self.cell, seen, -filter.x[OFFSET], state.settings.charger)
        if state.mode != COUNTING and state.mode_s == 0:
            event = Event.TIME_IS_UP

        match supervisor.action_for(state.mode, event):
            case Action.COUNT:
                state.mode = COUNTING
                return False
            case Action.WAIT:
                state.window.hurry()
                if state.mode == TRUSTING:
                    state.watch.gap_soc = seen.beyond_soc
                return False
            case Action.BEGIN_FOLLOWING:
                state.mode, state.mode_s, state.watch.jumping = FOLLOWING, supervisor.RELAXING_S, 0
                filter.contradict(state.watch.gap_soc, ONE)
                return False
            case Action.RESTART:
                if state.mode == FOLLOWING:
                    self._forget_implied_current(equation)
                return self._start(equation, seen)
            case Action.MEASURE_RESISTANCE:
                filter.rethink(FAST, half(MOST_RESISTANCES))
                state.watch.jumping = 0
            case Action.KEEP_FOLLOWING:
                state.mode_s = supervisor.RELAXING_S
        self._correct(seen)
        return True

    def _forget_implied_current(self, equation: Equation) -> None:
        for term in (CURRENT, FAST_CURRENT, SLOW_CURRENT):
            equation.terms[term] = added(self.state.filter.x[OFFSET], equation.terms[term])
            self.state.circuit.drive[term] = equation.terms[term]
        self._see_current(False)

    def _correct(self, seen: Observation) -> None:
        state, filter, cell = self.state, self.state.filter, self.cell
        before_soc, before_offset = filter.x[SOC], filter.x[OFFSET]
        is_full = bool(state.status & flag.FULL)
        telling = 0 if filter.blind or state.mode_s else one_less(squared(mul(filter.sigma(SOC), fixed(16))))
        if seen.beyond_soc and not filter.blind:
            filter.contradict(state.watch.gap_soc, seen.gap_share())
        if not is_full or filter.blind or abs(seen.innovation) > mul(cell.top_slope_v, RELAXATION_SOC):
            filter.correct(cell, seen)
        moved_soc = filter.x[SOC] - before_soc
        self.innovation_v, self.corrected_soc = seen.innovation, moved_soc
        for branch, term in enumerate((FAST_CURRENT, SLOW_CURRENT)):
            share = state.circuit.settled_in(branch, seen.passed.spans)
            state.circuit.drive[term] = add_product(
                state.circuit.drive[term], before_offset - filter.x[OFFSET], share
            )

        if state.charger.ended(cell, seen, state.settings):
            filter.fill(ONE - state.charger.unfilled_soc, is_full)
            state.reserve.habits.unfilled_soc = min(one_less(filter.x[SOC]), TOP_SOC)
            state.status |= flag.FULL
            state.watch.lean_soc = 0
        if state.charger.topped_s and not state.status & flag.FULL:
            state.window.hurry()
        state.diagnosis.follow(
            cell, seen, 0 if filter.blind else state.watch.gap_soc, mul(moved_soc, telling)
        )
        state.diagnosis.judge(cell, seen, filter.x[GAIN], state.charger.miss_v, state.reserve.cycles)

    def _start(self, equation: Equation, seen: Observation) -> bool:
        state, filter, source = self.state, self.state.filter, self.state.mode
        found = Start(equation, seen)
        beyond_soc = found.distance_to(filter.x[SOC])

        state.mode = TRUSTING if source == SET_BY_USER else COUNTING
        state.mode_s = supervisor.TRUSTED_S
        state.window.hurry()
        state.watch.clear()
        if supervisor.keeps_soc(source, found.allows(beyond_soc), found.says_little()):
            if source == GUESSED:
                filter.place(SOC, filter.x[SOC], found.sigma)
            if source != SET_BY_USER:
                filter.blur(beyond_soc)
            return True
        if source >= RECALLED:
            filter.doubt_cell(source == RECALLED)
            state.reserve.habits.peak = state.reserve.habits.load
            if source == COUNTING:
                state.diagnosis.note_restart()
            state.status = flag.RESTARTED
        state.reserve.counted_soc = 0
        seen.soc = found.soc
        seen.take(equation, state.circuit, found.sigma)
        state.watch.usual_drop_v, state.watch.usual_innovation_v = seen.drop_v, seen.innovation
        filter.start(self.cell, seen, found.sigma, found.unknown_v)
        return True

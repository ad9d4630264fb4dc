"""The reference's copy of all that today's firmware computes with.

`tools/seal` starts from this module, so what it imports must not read files or reach a sealed release.
"""

from collections.abc import Sequence

from cellgauge.codegen.constants import Constants
from cellgauge.device.protocol import WARNING_NAMES, State, Step, names_of, words_checksum
from cellgauge.reference.charge_count import ChargeCount
from cellgauge.reference.frontend import Sensors, measure
from cellgauge.reference.fuel_gauge import FuelGauge
from cellgauge.reference.gauge import STATE_FIELDS
from cellgauge.reference.readout import READOUT_FIELDS
from cellgauge.reference.sample import flag_names
from cellgauge.reference.scale import signed

_COUNT_FIELDS = ("charge_uah", "charge_ua_ms")


class Twin:
    WORD_NAMES: Sequence[Sequence[str]] = (Sensors._fields, _COUNT_FIELDS + READOUT_FIELDS, STATE_FIELDS)

    def __init__(self, constants: Constants, state: State) -> None:
        charge_uah, charge_ua_ms, *readout = state.readout
        self._start = state
        self._sensors = Sensors._make(map(signed, state.sensors))
        self._count = ChargeCount(charge_uah, signed(charge_ua_ms))
        self.gauge = FuelGauge(constants, state.arithmetic)
        self.gauge.load_words([*readout, *state.gauge])

    def words(self) -> Sequence[Sequence[int]]:
        count = [self._count.charge_uah, self._count.charge_ua_ms % 2**32]
        return self._start.sensors, count + self.gauge.readout.words(), self.gauge.core.words()

    def reset(self) -> None:
        self.gauge.core.recheck()

    def step(self, step: Step) -> Step:
        """The step as the reference computes it from the same sums."""
        gauge, core, readout = self.gauge, self.gauge.core, self.gauge.readout
        measured = measure(self._sensors, step.sums, step.dt_ms, step.open_circuit)
        sample = measured.sample
        gauge.step(sample)
        self._count.step(sample)
        _, readout_words, core_words = self.words()
        return step._replace(
            soc_centi_percent=core.soc_centi_percent(),
            bound_centi_percent=core.bound_centi_percent(),
            shown_centi_percent=readout.shown_centi_percent,
            cell_uv=sample.cell_uv,
            current_ua=sample.current_ua,
            temperature_centi_c=sample.temperature_centi_c,
            minutes_to_empty=gauge.minutes_to_empty(),
            minutes_to_full=gauge.minutes_to_full(),
            charge_uah=signed(self._count.charge_uah),
            capacity_mah=core.capacity_mah(),
            health_centi_percent=core.health_centi_percent(),
            status=flag_names(core.status(), core.mismatch()),
            warnings=names_of(readout.low | measured.warnings << 1, WARNING_NAMES),
            state_check=words_checksum([*readout_words, *core_words]),
            usable_centi_percent=readout.shown_centi_percent,
            cycles=core.cycles(),
        )

"""The gauge and its readout as one. The twin of fuel_gauge.h, less its labels."""

from collections.abc import Sequence

from cellgauge.codegen.constants import Constants
from cellgauge.reference import snapshot as snapshot_format
from cellgauge.reference.gauge import Gauge
from cellgauge.reference.readout import READOUT_FIELDS, Readout
from cellgauge.reference.sample import Sample
from cellgauge.reference.scale import scale

NO_ESTIMATE = -1
USUAL_LOW_CENTI_PERCENT = 1000


class FuelGauge:
    """What the C++ class only passes on from its core is read from `core` here."""

    def __init__(self, model: Constants, arithmetic: str = "fixed") -> None:
        self.core = Gauge(model, arithmetic)
        self.readout = Readout(USUAL_LOW_CENTI_PERCENT)

    def step(self, sample: Sample) -> None:
        self.core.step(sample)
        self.readout.step(self.core, sample)

    def sleep(self, ms: int, current_ua: int) -> None:
        self.core.sleep(ms, current_ua)
        self.readout.sleep(self.core, ms, current_ua)

    def has_estimate(self) -> bool:
        return self.core.started()

    def usable_centi_percent(self) -> int:
        return self.readout.shown_centi_percent if self.has_estimate() else NO_ESTIMATE

    def bound_centi_percent(self) -> int:
        return self.core.bound_centi_percent() if self.has_estimate() else NO_ESTIMATE

    def usable_bound_centi_percent(self) -> int:
        """It covers the usable charge as shown, too."""
        shown = self.readout.shown_centi_percent
        return self.core.usable_bound_centi_percent(shown) if self.has_estimate() else NO_ESTIMATE

    def remaining_mah(self) -> int:
        if not self.has_estimate():
            return NO_ESTIMATE
        return scale(self.readout.shown_centi_percent, self.core.usable_capacity_mah(), 10000)

    def minutes_to_empty(self) -> int:
        return self.readout.minutes_to_empty(self.core)

    def minutes_to_full(self) -> int:
        return self.readout.minutes_to_full(self.core)

    def low(self) -> bool:
        return self.has_estimate() and bool(self.readout.low)

    def set_low_centi_percent(self, centi_percent: int) -> None:
        self.readout.low_centi_percent = centi_percent

    def guess_soc(self, centi_percent: int) -> None:
        self.core.guess_soc(centi_percent)
        self.readout.restart()

    def set_soc(self, centi_percent: int) -> None:
        self.core.set_soc(centi_percent)
        self.readout.restart()

    def forget(self) -> None:
        self.core.forget()
        self.readout.restart()

    def save(self) -> bytes:
        return snapshot_format.save(self.core, self.readout)

    def resume(self, snapshot: bytes) -> bool:
        """Of today's format. A release seals this module, so it cannot import old_snapshot.py."""
        return snapshot_format.load(snapshot, self.core, self.readout)

    def recheck(self) -> None:
        """What `restore` does after `resume`."""
        self.core.recheck()
        self.readout.restart()

    def words(self) -> list[int]:
        """The readout's, and then the state's."""
        return self.readout.words() + self.core.words()

    def load_words(self, words: Sequence[int]) -> None:
        self.readout = Readout.from_words(words[: len(READOUT_FIELDS)])
        self.core.load_words(list(words[len(READOUT_FIELDS) :]))

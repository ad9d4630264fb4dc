"""Opens a snapshot of format 1, which release 0.2.0 wrote. The twin of old_snapshot.h and its check."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from functools import cache
from math import isqrt

from cellgauge.codegen.constants import Constants, quantise
from cellgauge.codegen.core_label import Label, with_label
from cellgauge.codegen.core_model import FULL_SOC
from cellgauge.model.files import builtin_model
from cellgauge.reference.circuit import CURRENT, DIRECTION, FAST_CURRENT, HISTORY, SLOW_CURRENT
from cellgauge.reference.gauge import Gauge
from cellgauge.reference.kalman import FAST, GAIN, OFFSET, SOC
from cellgauge.reference.load import Load
from cellgauge.reference.number import ONE, Fixed, div, fixed, half, mul, square_root
from cellgauge.reference.readout import FRESH, PACED, Readout
from cellgauge.reference.sample import FULL, UNSEEN_CHARGE
from cellgauge.reference.scale import signed
from cellgauge.reference.snapshot import heading
from cellgauge.reference.snapshot_check import CHECKED_BYTES, ends, hash_basis, hashed, stored, table_bytes
from cellgauge.reference.start import RECALL_SIGMA, VAGUE_SOC_SIGMA
from cellgauge.sealed.archive import releases

VERSION = 1

_FAMILY_NAMES = ("li-ion", "lipo", "lihv", "lifepo4")
_REVISION = 2
_BLIND = 64
_SIXTEENTH, _QUARTER = ONE // 16, ONE // 4


@cache
def old_families() -> dict[str, tuple[Constants, Constants]]:
    """Each family of 0.2.0: as it was then, and as it is today."""
    release = releases()[_REVISION]
    quantise_then = release.module("codegen.constants").quantise
    then = {name: Constants(**asdict(quantise_then(release.builtin_model(name)))) for name in _FAMILY_NAMES}
    return {name: (old, quantise(builtin_model(name))) for name, old in then.items()}


def load(snapshot: bytes, gauge: Gauge, readout: Readout, *, has_label: bool = True) -> bool:
    """`has_label` says that the program gave the label, and no generated header did."""
    basis, state, bits = hash_basis(gauge.state.n), gauge.state, _Bits(snapshot)
    if snapshot[:1] != bytes([VERSION]):
        return False
    is_proven = any(_is_of(snapshot, model, basis) for model in _old_models(gauge.model))
    if not is_proven and (has_label or not _has_other_voltages(gauge.model) or not _is_a_familys(snapshot)):
        return False

    gauge.forget()
    readout.load, readout.mode = Load(), FRESH
    state.mode, state.reserve.cycles = bits.whole(8, 3), bits.whole(1060, 16)
    state.filter.place(GAIN, mul(bits.value(657, 21), _SIXTEENTH), state.filter.units[GAIN])
    state.filter.place(SOC, div(signed(bits.whole(515, 32)), FULL_SOC), _soc_sigma(bits) + VAGUE_SOC_SIGMA)
    if is_proven:
        _carry_on(bits, gauge, readout)
    else:
        gauge.recheck()
    return True


def _is_of(snapshot: bytes, model: Constants, basis: int) -> bool:
    content = stored(list(model.scalars.values())) + table_bytes(model) + snapshot[:CHECKED_BYTES]
    return ends(hashed(basis, content), snapshot)


def _old_models(own: Constants) -> Iterator[Constants]:
    """All that the gauge's model may have been in 0.2.0."""
    yield own
    labels = [Label(own.capacity_uah, full, empty) for full in (0, own.full_v) for empty in (0, own.empty_v)]
    for family, successor in old_families().values():
        if heading(successor) == heading(own):
            labelled = [with_label(family, label) for label in labels]
            for old in (*labelled, _as_header(family, own.capacity_uah)):
                if old and (old.highest_uv, old.empty_v) == (own.highest_uv, own.empty_v):
                    yield old


def _has_other_voltages(own: Constants) -> bool:
    return any(
        heading(today) == heading(own)
        and (own.soc_scale, own.highest_uv, own.empty_v) != (ONE, old.highest_uv, old.empty_v)
        for old, today in old_families().values()
    )


def _is_a_familys(snapshot: bytes) -> bool:
    has_priors = snapshot[52] in (0xF7, 0xF8) and snapshot[55] % 8 == 3
    return has_priors and snapshot[84] % 64 < 56 and not any(snapshot[53:55] + snapshot[234:236])


def _as_header(family: Constants, capacity_uah: int) -> Constants:
    return replace(
        family,
        capacity_uah=capacity_uah,
        root_ua_per_c_rate=(isqrt(capacity_uah << 26) + 1) // 2,
        root_c_rate_per_ua=(isqrt(2**74 // capacity_uah) + 1) // 2,
    )


class _Bits:
    def __init__(self, snapshot: bytes) -> None:
        self._row = int.from_bytes(snapshot, "little")

    def whole(self, at: int, bits: int) -> int:
        return self._row >> at & (1 << bits) - 1

    def size(self, at: int, bits: int) -> Fixed:
        limit, code, exponent = 1 << bits - (4 if bits < 20 else 3), self.whole(at, bits), 0
        while code >= limit:
            code -= limit // 2
            exponent += 1
        return signed(code << exponent)

    def value(self, at: int, bits: int) -> Fixed:
        return -self.size(at, bits) if self.whole(at + bits, 1) else self.size(at, bits)


def _soc_sigma(bits: _Bits) -> Fixed:
    return div(square_root(bits.size(1076, 21)), FULL_SOC)


def _carry_on(bits: _Bits, gauge: Gauge, readout: Readout) -> None:
    state, status = gauge.state, bits.whole(11, 8)
    state.status, state.reading_ua = status & FULL, bits.value(72, 15)
    if not status & (_BLIND | UNSEEN_CHARGE):
        state.filter.place(OFFSET, mul(bits.value(679, 21), _SIXTEENTH), state.filter.units[OFFSET])
    state.filter.place(FAST, mul(bits.value(635, 21), _QUARTER), state.filter.units[FAST])
    doubt_soc = half(bits.size(728, 17)) + mul(bits.size(899, 18), fixed(1.75))
    state.filter.place(SOC, state.filter.x[SOC], div(doubt_soc, FULL_SOC) + _soc_sigma(bits) + RECALL_SIGMA)

    drive, habits = state.circuit.drive, state.reserve.habits
    drive[CURRENT] = gauge.c_rate_of(gauge.current_ua())
    drive[FAST_CURRENT], drive[SLOW_CURRENT] = bits.value(88, 18), bits.value(107, 18)
    drive[HISTORY], drive[DIRECTION] = bits.value(126, 18), bits.value(145, 6)
    state.circuit.rates = [bits.size(152, 16), bits.size(168, 16)]
    habits.peak, habits.load = bits.value(796, 17), bits.value(814, 17)
    habits.unfilled_soc = div(bits.size(848, 15), FULL_SOC)
    habits.drawn_soc = div(bits.size(863, 18), FULL_SOC)
    state.reserve.set_empty(div(bits.value(881, 17), FULL_SOC))

    readout.shown_centi_percent, readout.low = bits.whole(962, 14), bits.whole(976, 1)
    if gauge.started():
        readout.mode = PACED

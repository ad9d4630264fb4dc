"""A gauge and its readout in 240 checked bytes. The twin of snapshot.h, which describes the format."""

import io
import struct
from collections.abc import Iterator
from functools import lru_cache
from operator import attrgetter
from typing import Any, TypeAlias

from cellgauge.codegen.constants import Constants
from cellgauge.reference.gauge import Gauge
from cellgauge.reference.kalman import OFFSET
from cellgauge.reference.load import Load
from cellgauge.reference.number import fixed, mul
from cellgauge.reference.packing import FINE, ROUGH, packed, unpacked
from cellgauge.reference.readout import Readout
from cellgauge.reference.snapshot_check import CHECKED_BYTES, ends, hash_basis, hashed, stored, table_bytes

VERSION = 2

_Form: TypeAlias = int | str
"""ROUGH or FINE, or the code for `struct` of a field that is kept exactly."""
_Fields: TypeAlias = dict[str, _Form | tuple[_Form | None, ...]]
"""A list has a form for each element, and None for one that is not kept."""

_STATE_FIELDS: _Fields = {
    "mode": "B",
    "status": "B",
    "mode_s": "H",
    "reading_ua": FINE,
    "circuit.drive": (ROUGH, FINE, FINE, FINE, ROUGH),
    "circuit.rates": (ROUGH, ROUGH),
    "window.ms": FINE,
    "window.sensed_ms": FINE,
    "window.charge": FINE,
    "window.weight": FINE,
    "window.sums": (FINE, ROUGH, ROUGH, ROUGH, ROUGH, ROUGH, FINE),
    "window.spoilt": "B",
    "window.at_empty": "B",
    "window.length_s": "B",
    "filter.x": ("i", FINE, FINE, FINE, FINE, FINE),
    "filter.units": (None, None, ROUGH, None, None, None),
    "filter.adrift": ROUGH,
    "filter.blind": "B",
    "filter.was_full": "B",
    "filter.went_deep": "B",
    "watch.gap_soc": ROUGH,
    "watch.lean_soc": ROUGH,
    "watch.usual_drop_v": ROUGH,
    "watch.usual_innovation_v": ROUGH,
    "watch.jump_v": ROUGH,
    "watch.jumping": "B",
    "watch.jump_s": "B",
    "watch.parted": "B",
    "charger.held_v": FINE,
    "charger.first_current": ROUGH,
    "charger.miss_v": ROUGH,
    "charger.unfilled_soc": ROUGH,
    "charger.topped_s": "B",
    "charger.miss_known": "B",
    "charger.held_s": "B",
    "charger.was_done": "B",
    "diagnosis.suspicion_soc": ROUGH,
    "diagnosis.overruled_soc": ROUGH,
    "diagnosis.last_v": FINE,
    "diagnosis.agreement_v": ROUGH,
    "diagnosis.cause": "B",
    "diagnosis.was_high": "B",
    "diagnosis.low_s": "B",
    "reserve.habits.peak": ROUGH,
    "reserve.habits.load": ROUGH,
    "reserve.habits.missed_soc": ROUGH,
    "reserve.habits.unfilled_soc": ROUGH,
    "reserve.habits.drawn_soc": FINE,
    "reserve.empty_soc": ROUGH,
    "reserve.counted_soc": FINE,
    "reserve.cycles": "H",
    "reserve.refilled": "B",
}

_READOUT_FIELDS: _Fields = {
    "shown_centi_percent": "h",
    "low": "B",
    "mode": "B",
    "load.expected": ROUGH,
    "load.level": ROUGH,
    "load.cycle_mean": ROUGH,
    "load.tick_charge": ROUGH,
    "load.tick_ms": "H",
    "load.level_ticks": "H",
    "load.cycle_ticks": "H",
    "load.known_rate": ("h", "h"),
    "load.known_ticks": ("B", "B"),
    "load.pattern_ticks": "B",
    "load.heavy": "B",
}


def save(gauge: Gauge, readout: Readout) -> bytes:
    state = gauge.state
    values = [(_value_at(holder, key), form) for holder, key, form in _places(gauge, readout)]
    values += [(state.n.to_fixed(entry), FINE) for entry in state.filter.covariance.p]
    content, chance = heading(gauge.model), hashed(0, stored(state.words(), "<u4"))
    for value, form in values:
        if isinstance(form, str):
            exact = struct.pack(f"<{form}", value)
            chance = hashed(chance, exact)
            content += exact
        else:
            chance = hashed(chance, bytes([value & 0xFF]))
            content += packed(value, chance >> 16, form)
    content = content.ljust(CHECKED_BYTES, b"\0")
    return content + _checksum(content, gauge).to_bytes(4, "little")


def load(snapshot: bytes, gauge: Gauge, readout: Readout) -> bool:
    content = io.BytesIO(snapshot)
    if content.read(4) != heading(gauge.model) or not ends(_checksum(snapshot, gauge), snapshot):
        return False

    gauge.forget()
    readout.load = Load()
    for holder, key, form in _places(gauge, readout):
        if isinstance(form, str):
            (value,) = struct.unpack(f"<{form}", content.read(struct.calcsize(form)))
        else:
            value = unpacked(content.read(form))
        if isinstance(key, int):
            holder[key] = value
        else:
            setattr(holder, key, value)
    state, filter = gauge.state, gauge.state.filter
    filter.covariance.p = [state.n.of(unpacked(content.read(FINE))) for _ in filter.covariance.p]
    state.reserve.set_empty(state.reserve.empty_soc)

    saved_unit = filter.units[OFFSET]
    filter.set_priors(gauge.cell, state.settings.offset_sigma)
    unit = filter.units[OFFSET]
    if abs(saved_unit - unit) > mul(unit, fixed(0.05)):
        filter.place(OFFSET, filter.x[OFFSET], unit)
    return True


def _places(gauge: Gauge, readout: Readout) -> Iterator[tuple[Any, int | str, _Form]]:
    """For each value: the list and its index, or the object and its attribute; and then the form."""
    for root, fields in ((gauge.state, _STATE_FIELDS), (readout, _READOUT_FIELDS)):
        for path, forms in fields.items():
            if isinstance(forms, tuple):
                yield from ((attrgetter(path)(root), at, form) for at, form in enumerate(forms) if form)
            else:
                parent, _, name = path.rpartition(".")
                yield attrgetter(parent)(root) if parent else root, name, forms


def _value_at(holder: Any, key: int | str) -> int:
    return int(holder[key] if isinstance(key, int) else getattr(holder, key))


@lru_cache(maxsize=8)
def heading(model: Constants) -> bytes:
    """The version, and the fingerprint of all in the model that no label changes."""
    rates = model.coulombic_efficiency, model.hysteresis_rate
    uncertainty = model.capacity_share, model.resistance_share, model.light_load_v, model.charging_v
    fingerprint = hashed(0, stored(rates + uncertainty) + table_bytes(model))
    return bytes([VERSION]) + fingerprint.to_bytes(4, "little")[:3]


def _checksum(snapshot: bytes, gauge: Gauge) -> int:
    model = gauge.model
    label = stored([model.capacity_uah, model.highest_uv, model.full_v, model.empty_v])
    return hashed(hash_basis(gauge.state.n), label + snapshot[:CHECKED_BYTES])

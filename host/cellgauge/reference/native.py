"""The C++ core, compiled for this computer. It gives the reference's bits, much faster."""

import ctypes
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cellgauge.codegen.constants import Constants, Knots
from cellgauge.reference.meter import METER_RECORD
from cellgauge.reference.monitoring import Monitoring
from cellgauge.reference.native_library import library as library
from cellgauge.reference.pack_gauge import PACK_RECORD

Words = NDArray[np.int32]

SOC, BOUND, HEALTH, STATUS, CAUSE, USABLE, TO_EMPTY, USABLE_BOUND, INNOVATION, CORRECTED = COLUMNS = range(10)
"""Of a trace. native.cpp says what each holds."""
NOT_WEIGHED = -(2**31)
"""In CORRECTED, where a row brought no correction."""


class _Axis(ctypes.Structure):
    _fields_ = (("knots", ctypes.c_void_p), ("spans", ctypes.c_uint8))


class NativeModel(ctypes.Structure):
    """`cellgauge::Model`, and the arrays that it points to."""

    _fields_ = (
        ("ocv_axis", _Axis),
        ("ocv", ctypes.c_void_p),
        ("ocv_terms", ctypes.c_uint8),
        ("soc_axis", _Axis),
        ("temperature_axis", _Axis),
        ("tables", ctypes.c_void_p),
        ("rates", ctypes.c_void_p),
        ("scalars", ctypes.c_int32 * 15),
        ("spreads", ctypes.c_void_p),
    )

    def __init__(self, constants: Constants) -> None:
        self._arrays: list[NDArray[Any]] = []
        super().__init__(
            self._axis(constants.ocv_axis),
            self._address(constants.ocv),
            len(constants.ocv[0]),
            self._axis(constants.soc_axis),
            self._axis(constants.temperature_axis),
            self._address(constants.tables, np.int16),
            self._address(constants.rates),
            tuple(constants.scalars.values()),
            self._address(constants.spreads, np.int16) if constants.spreads else None,
        )

    def _address(self, values: ArrayLike, kind: type = np.int32) -> int:
        self._arrays.append(np.array(values, dtype=kind))
        return self._arrays[-1].ctypes.data

    def _axis(self, knots: Knots) -> _Axis:
        return _Axis(self._address(knots), len(knots) - 1)


class _NativeMonitoring(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_void_p) for name in ("cell_uv", "out", "pack_record", "meter_record")),
        *((name, ctypes.c_int32) for name in ("cells", "is_extremes")),
    )

    def __init__(self, twin: Monitoring) -> None:
        self._twin = twin
        self._records = [np.zeros(record.size, np.uint8) for record in (PACK_RECORD, METER_RECORD)]
        addresses = map(_address, (twin.cell_uv, twin.rows, *self._records))
        super().__init__(*addresses, twin.pack.cells, twin.is_extremes)

    def hand_back(self) -> None:
        self._twin.pack.restore_record(self._records[0].tobytes())
        self._twin.meter.restore(self._records[1].tobytes())


class _Run(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_void_p) for name in ("model", "words", "samples", "sleeps", "out", "monitoring")),
        ("rows", ctypes.c_int64),
    )


def trace(
    core: ctypes.CDLL,
    constants: Constants,
    arithmetic: str,
    words: list[int],
    samples: Words,
    sleeps: Words | None = None,
    monitoring: Monitoring | None = None,
) -> tuple[Words, list[int]]:
    """Step a `FuelGauge` from its `words` through `samples`. Returns a row for each, and the final words.

    `sleeps` holds the milliseconds and the microamps of a sleep before each sample. A fresh `monitoring`
    gets its rows, and the records of its pack and its meter.
    """
    model, samples = NativeModel(constants), np.ascontiguousarray(samples, dtype=np.int32)
    sleeps = None if sleeps is None else np.ascontiguousarray(sleeps, dtype=np.int32)
    state, rows = np.array(words, dtype=np.uint32), np.empty((len(samples), len(COLUMNS)), dtype=np.int32)
    beside = None if monitoring is None else _NativeMonitoring(monitoring)
    addresses = [*map(_address, (state, samples, sleeps, rows)), ctypes.addressof(beside) if beside else None]
    run = core[f"run_{arithmetic}"]
    run.restype = None
    run(ctypes.byref(_Run(ctypes.addressof(model), *addresses, len(samples))))
    if beside:
        beside.hand_back()
    return rows, state.tolist()


def _address(values: NDArray[Any] | None) -> int | None:
    return None if values is None else values.ctypes.data

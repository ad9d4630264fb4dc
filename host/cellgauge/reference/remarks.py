"""What a person should be told about a run of the gauge over a log."""

from collections.abc import Iterator

import numpy as np

from cellgauge.arrays import Floats
from cellgauge.codegen.constants import Constants
from cellgauge.errors import CellGaugeError
from cellgauge.logs.log import Log
from cellgauge.model.causes import explain
from cellgauge.reference import sample
from cellgauge.reference.monitoring import NO_FAULT
from cellgauge.reference.native import CAUSE, STATUS, USABLE, Words

_NOTABLE_FAULT_SHARE = 0.05
_SAME_START_PERCENT = 1.0
_UNEVEN = (
    "The cells are uneven, so the pack holds less than its label, which takes a cycle or two to learn. If "
    "that lasts, set what it holds with `cellgauge model --capacity-ah`, and check the shunt."
)


def check_started(log: Log, constants: Constants, rows: Words, faulty: Words) -> None:
    """Raise if no row gave the gauge a start."""
    if (faulty != NO_FAULT).all():
        raise CellGaugeError(
            f"{log.name}: in every row a cell's voltage is missing, or outside the model's "
            f"{constants.lowest_uv / 1e6:.2f} to {constants.highest_uv / 1e6:.2f} V, most often that of "
            f"{_cell_name(int(np.bincount(faulty).argmax()))}. Check its sense wire, and that the model is "
            f"of one cell, or give --series {log.series} to gauge the total voltage."
        )
    if (rows[:, STATUS] & sample.VOLTAGE_FAULT).all():
        raise CellGaugeError(
            f"{log.name}: no voltage lies within the model's {constants.lowest_uv / 1e6:.2f} to "
            f"{constants.highest_uv / 1e6:.2f} V. Give one cell's voltage, and a model of that cell. "
            "For a pack's total, give its count of cells with --series."
        )
    if rows[-1, USABLE] < 0:
        raise CellGaugeError(
            f"{log.name}: wherever the voltage fits the model, the current is far too large for a cell of "
            f"{constants.capacity_uah / 1e6:g} Ah. Check --current-unit, and the model's capacity."
        )


def remarks(
    log: Log, rows: Words, faulty: Words, soc_percent: Floats, guess_percent: float | None, is_uneven: bool
) -> Iterator[str]:
    status = rows[:, STATUS]
    if not log.has_current:
        yield "there is no current, so the voltage alone is gauged, and the bound is wide."
    start_percent = soc_percent[np.argmax(rows[:, USABLE] >= 0)]
    if guess_percent is not None and abs(start_percent - guess_percent) > _SAME_START_PERCENT:
        yield (
            f"--initial-soc {guess_percent:g} was overruled by the first voltage, which gives "
            f"{start_percent:.0f}%. A guess is used only where the voltage allows it and cannot settle the "
            "SOC, as in the flat middle of a LiFePO4 curve."
        )
    for cell in np.unique(faulty[faulty != NO_FAULT]).tolist():
        at = np.flatnonzero(faulty == cell)
        yield (
            f"the voltage of {_cell_name(cell)} is missing or impossible in {len(at)} row(s), first at "
            f"{log.time_s[at[0]]:.0f} s. Check its sense wire. The charge was only counted there."
        )
    for quantity, flag in (("voltage", sample.VOLTAGE_FAULT), ("current", sample.CURRENT_FAULT)):
        if (
            share := np.mean((status & flag != 0) & ((faulty == NO_FAULT) | (quantity == "current")))
        ) > _NOTABLE_FAULT_SHARE:
            yield f"the {quantity} did not fit the model in {share:.0%} of the rows, and was ignored there."
    if len(restarts := np.flatnonzero(status & sample.RESTARTED)):
        yield (
            f"the voltage contradicted the estimate, which began again from it {len(restarts)} time(s), "
            f"first at {log.time_s[restarts[0]]:.0f} s."
        )
    if len(mismatched := np.flatnonzero(status & sample.MISMATCH)):
        cause = sample.CAUSE_NAMES[np.bincount(rows[mismatched, CAUSE]).argmax()]
        why = _UNEVEN if is_uneven and cause == "wrong_capacity" else explain(cause)
        yield (
            f"mismatch: the readings do not fit the model in {max(len(mismatched) / len(log), 0.01):.0%} of "
            f"the rows, first at {log.time_s[mismatched[0]]:.0f} s, so do not trust the estimate there. "
            f"{why}"
        )


def _cell_name(cell: int) -> str:
    return f"cell {cell}" if cell else "the lowest or the highest cell"

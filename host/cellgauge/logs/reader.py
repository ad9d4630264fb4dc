"""The one reader: find the header, recognise the columns and units, mend the time and sign the current."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar, Unpack

import numpy as np

from cellgauge.arrays import Floats
from cellgauge.logs.advice import advised
from cellgauge.logs.assumed_units import settle_units
from cellgauge.logs.columns import check_told_columns, choose_column, has_no_current, require_columns
from cellgauge.logs.counter import net_capacity_ah, read_counters
from cellgauge.logs.header import Column
from cellgauge.logs.labels import ESSENTIAL
from cellgauge.logs.log import Log, require_one_cell
from cellgauge.logs.numbers import to_numbers
from cellgauge.logs.overrides import KEPT, PACK_COUNTS, Overrides, Told, checked
from cellgauge.logs.pack import MAX_CELL_V, settle_pack, with_cells
from cellgauge.logs.power import add_current_from_power
from cellgauge.logs.repairs import drop_other_rows, hold_last, usable_rows
from cellgauge.logs.sign import signed_current_a
from cellgauge.logs.sources import read_table
from cellgauge.logs.table import Mask, Table, Unreadable
from cellgauge.logs.time_faults import find_gaps, mend_time_s, without_clock_setting
from cellgauge.logs.timeline import Certainty, read_time_s
from cellgauge.logs.units import read_temperature_c, read_voltage_v, stated_unit
from cellgauge.logs.vocabulary import AMPS

_Result = TypeVar("_Result")


def read_log(path: Path | str, *, require_current: bool = True, **overrides: Unpack[Overrides]) -> Log:
    """Read a cycler's or logger's file: text, workbook or MATLAB. `Log.notes` says what was inferred.

    Unless `require_current`, a file with no current gives a log whose `has_current` is false.
    """
    return read_log_of_cell(path, None, require_current, overrides)


def read_log_of_cell(
    path: Path | str, cell_ah: float | None, require_current: bool, overrides: Overrides
) -> Log:
    """As `read_log`. The cell's capacity, if it is known, checks a current that has no unit."""
    roles = ESSENTIAL if require_current else ("time", "voltage")
    return _read(path, overrides, roles, lambda table: _log_of(table, path, cell_ah))


def read_all_of(path: Path | str, overrides: Overrides) -> Log:
    """A log that lacks a current only if no column could be one, or if it is told so."""
    return _read(path, overrides, ESSENTIAL, lambda table: _log_of(table, path), may_lack_current=True)


def read_with_columns(
    path: Path | str, numbers: Sequence[str], texts: Sequence[str], **overrides: Unpack[Overrides]
) -> tuple[Log, dict[str, np.ndarray]]:
    """A log, with or without a current, and whichever of these further columns its file has."""

    def use(table: Table) -> tuple[Log, dict[str, np.ndarray]]:
        log = _log_of(table, path)
        columns: dict[str, np.ndarray] = {}
        for index in table.header.kept:
            label = table.header.labels[index]
            if label in numbers:
                columns[label] = to_numbers(table, Column(index, label, ""))
            elif table.cells[index].dtype.kind == "S":
                columns[label] = table.cells[index]
        return log, columns

    return _read(path, overrides, ("time", "voltage"), use, [*numbers, *texts])


def read_voltages(path: Path | str, **overrides: Unpack[Overrides]) -> tuple[Log, bool]:
    """A log with zeros for its current; and whether it has a time, or only counts its rows."""

    def use(table: Table) -> tuple[Log, bool]:
        table.header.columns["current"].clear()
        timed = len(table.header.essentials) > 1
        if timed:
            log = _without_current(table, path, *read_time_s(table))
        else:
            log = _without_current(table, path, np.arange(len(table.rows), dtype=float), "known")
        require_one_cell(log)
        return log, timed

    return _read(path, {"power_column": "none", **overrides}, ("voltage",), use)


def _log_of(table: Table, path: Path | str, cell_ah: float | None = None) -> Log:
    choose_column(table, "time")
    if not table.header.columns["current"]:
        if "current_column" not in table.told:
            table.notes.append("found no current; if there is one, name it with --current-column")
        return _without_current(table, path, *read_time_s(table))
    choose_column(table, "current")
    current = table.header.columns["current"][0]
    current_unit = stated_unit(table, "current", current)
    time_s, certainty = read_time_s(table)
    measured = [read_voltage_v(table), to_numbers(table, current) * AMPS.get(current_unit, 1)]
    time_s, (voltage_v, current_a) = _tidy(table, time_s, certainty, measured)
    counters = read_counters(table)
    battery_ah = cell_ah and cell_ah * int(table.told.get("parallel", 1))
    time_s, current_a = settle_units(
        table, time_s, voltage_v, current_a, counters, certainty, not current_unit, battery_ah
    )

    interval_s = np.diff(time_s, prepend=time_s[0])
    current_a = signed_current_a(table, current_a, voltage_v, interval_s, counters)
    gaps, steps_ah = find_gaps(interval_s), current_a * interval_s / 3600
    net_ah = net_capacity_ah(table, counters, steps_ah, gaps)
    _note_gaps(table, gaps, interval_s, steps_ah)
    return _finished(table, Log(time_s, voltage_v, current_a, net_capacity_ah=net_ah, name=str(path)))


def _without_current(table: Table, path: Path | str, time_s: Floats, certainty: Certainty) -> Log:
    time_s, (voltage_v,) = _tidy(table, time_s, certainty, [read_voltage_v(table)])
    time_s, zeros = settle_units(table, time_s, voltage_v, np.zeros_like(time_s), [], certainty, False)
    return _finished(table, Log(time_s, voltage_v, zeros, name=str(path), has_current=False))


def _finished(table: Table, log: Log) -> Log:
    """As the log of one cell, or of a pack with its cells; with its temperature and its notes."""
    series, parallel = (int(table.told.get(count, 1)) for count in PACK_COUNTS)
    log = with_cells(table, log)
    if not log.is_pack:
        log = replace(log, voltage_v=log.voltage_v / series, series=series)
    if not log.is_pack and (typical_v := float(np.median(log.voltage_v))) > MAX_CELL_V:
        table.notes.append(
            f"{typical_v:.3g} V is more than one lithium cell gives; for a pack, give --series"
        )
    temperature_c, is_ambient = read_temperature_c(table)
    if temperature_c is not None and (missing := np.isnan(temperature_c)).any():
        table.notes.append(f"there is no temperature in {table.where(missing)}; the one before was held")
    return replace(
        log,
        parallel=parallel,
        current_a=log.current_a / parallel,
        net_capacity_ah=None if log.net_capacity_ah is None else log.net_capacity_ah / parallel,
        temperature_c=None if temperature_c is None else hold_last(temperature_c),
        temperature_is_ambient=is_ambient,
        notes=tuple(table.notes),
    )


def _read(
    path: Path | str,
    overrides: Overrides,
    roles: Sequence[str],
    use: Callable[[Table], _Result],
    kept: Sequence[str] = (),
    may_lack_current: bool = False,
) -> _Result:
    """`use` the file's table, which has a column for each of `roles`."""

    def attempt(told: Told) -> _Result:
        table = _prepared(read_table(Path(path), told))
        is_spared = may_lack_current and has_no_current(table)
        require_columns(table, ("time", "voltage") if is_spared else roles)
        return use(table)

    told = {**checked(overrides), KEPT: "\n".join(kept)}
    try:
        return attempt(told)
    except Unreadable as error:
        raise advised(path, told, error, "current" in roles, attempt) from None


def _prepared(table: Table) -> Table:
    if table.told.get("battery", "1") != "1" and not table.batteries_known:
        raise Unreadable("--battery is for iCharger and ArduPilot logs. Here, name the columns instead.")
    check_told_columns(table)
    if table.header.columns["voltage"]:
        drop_other_rows(table)
        settle_pack(table)
        choose_column(table, "voltage")
        add_current_from_power(table)
    return table


def _tidy(
    table: Table, time_s: Floats, certainty: Certainty, measured: list[Floats]
) -> tuple[Floats, list[Floats]]:
    """The usable rows, oldest first, with nothing missing."""
    usable = usable_rows(table, time_s, measured)
    selections: list[Mask | slice] = [] if usable.all() else [usable]
    steps_s = np.diff(time_s[usable])
    is_reversed = (steps_s <= 0).all() and (steps_s < 0).sum() > 1
    if is_reversed:
        table.notes.append("the rows run from newest to oldest; they were turned round")
        selections.append(slice(None, None, -1))
    measured = [hold_last(values) for values in measured]
    for rows in selections:
        table.keep(rows)
        time_s, measured = time_s[rows].copy(), [values[rows].copy() for values in measured]
    if is_reversed and time_s[-1] == 0:  # dates, which were counted from the first row
        time_s -= time_s[0]
    time_s = mend_time_s(table, time_s)
    return without_clock_setting(table, time_s) if certainty == "known" else time_s, measured


def _note_gaps(table: Table, gaps: Mask, interval_s: Floats, steps_ah: Floats) -> None:
    if gaps.any():
        table.notes.append(
            f"there is a gap of up to {interval_s[gaps].max():.0f} s before {table.where(gaps)}; the current "
            f"after a gap holds across it, which makes {steps_ah[gaps].sum():+.3g} Ah"
        )

"""The reader's flags, for every command that takes logs."""

import functools
import inspect
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cellgauge.cli.app import note
from cellgauge.errors import CellGaugeError

if TYPE_CHECKING:
    from cellgauge.logs import Log, Overrides

_PANEL = "Reading logs (seldom needed)"
_FLAGS = {
    "series": ("COUNT", "For a pack's log: its cells in series, which share the voltage."),
    "parallel": ("COUNT", "And in parallel, which share the current."),
    "battery": ("NUMBER", "Which of a charger's channels, or of a drone's batteries."),
    "time_column": ("COLUMN", "A column is its label, its number from 1, or none."),
    "voltage_column": ("COLUMN", ""),
    "current_column": ("COLUMN", ""),
    "power_column": ("COLUMN", "Gives the current, if there is none."),
    "temperature_column": ("COLUMN", ""),
    "charge_column": ("COLUMN", "The log's own charge counter."),
    "mode_column": ("COLUMN", "Says charge or discharge, for an unsigned current."),
    "time_unit": ("UNIT", "s, ms, us, min, h or d."),
    "voltage_unit": ("UNIT", "V, mV or uV."),
    "current_unit": ("UNIT", "A, mA or uA."),
    "power_unit": ("UNIT", "W, mW, uW or kW."),
    "temperature_unit": ("UNIT", "C, F or K."),
    "charge_unit": ("UNIT", "Ah, mAh, uAh or As."),
    "current_sign": ("SIGN", "charge-positive or discharge-positive."),
    "decimal": ("MARK", "point or comma."),
    "sheet": ("NAME", "A workbook's sheet, or a MATLAB struct."),
}


@dataclass(frozen=True)
class Reader:
    """Reads a log as the flags say, and prints what it inferred."""

    overrides: "Overrides"

    def __call__(self, path: Path, *, require_current: bool = True, cell_ah: float | None = None) -> "Log":
        from cellgauge.logs.reader import read_log_of_cell

        return with_notes_printed(read_log_of_cell(path, cell_ah, require_current, self.overrides))


def with_notes_printed(log: "Log") -> "Log":
    for message in log.notes:
        note(f"{log.name}: {message}")
    return log


def protect_logs(logs: Iterable[Path], *outputs: Path | None) -> None:
    """Refuse to write over a log."""
    for log in logs:
        for output in outputs:
            if output and output.is_file() and log.is_file() and output.samefile(log):
                raise CellGaugeError(f"{output}: writing here would destroy a log. Choose another path.")


def reads_logs(command: Callable[..., None]) -> Callable[..., None]:
    """Add the reader's flags to a command, and hand it the keyword argument `read: Reader`."""

    @functools.wraps(command)
    def with_flags(**arguments: Any) -> None:
        overrides: Any = {name: value for name in _FLAGS if (value := arguments.pop(name)) is not None}
        try:
            command(**arguments, read=Reader(overrides))
        except CellGaugeError as error:
            from cellgauge.logs.advice import NeedsFlags

            if isinstance(error, NeedsFlags) and command.__name__ in sys.argv[1:2]:
                raise CellGaugeError(error.with_command(["cellgauge", *sys.argv[1:]])) from None
            raise

    parameters = [
        p for p in inspect.signature(command, eval_str=True).parameters.values() if p.name != "read"
    ]
    for name, (metavar, text) in _FLAGS.items():
        flag = typer.Option("--" + name.replace("_", "-"), metavar=metavar, help=text, rich_help_panel=_PANEL)
        kind = inspect.Parameter.KEYWORD_ONLY
        parameters.append(inspect.Parameter(name, kind, default=None, annotation=Annotated[str | None, flag]))
    with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {p.name: p.annotation for p in parameters}
    return with_flags

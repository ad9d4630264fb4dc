"""`cellgauge evaluate`."""

import mimetypes
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cellgauge.cli.app import app, note
from cellgauge.cli.filter_options import FILTER_NAMES, SetOption
from cellgauge.cli.firmware_options import ModelOption
from cellgauge.cli.log_options import Reader, protect_logs, reads_logs
from cellgauge.errors import CellGaugeError
from cellgauge.files import Kind, check_output, write_whole

if TYPE_CHECKING:
    from cellgauge.report.evaluation import Evaluation

SCENARIO_NAMES = "as-logged, wrong-start, under-load, sensor-errors"
DEFAULT_NAMES = "fixed, coulomb, voltage, esc-ekf"
_PLAIN_PROGRESS_EVERY_S = 5.0
_KINDS: dict[str, Kind] = {".png": "picture", ".svg": "picture", ".pdf": "picture", ".csv": "table of scores"}


@app.command()
@reads_logs
def evaluate(
    logs: Annotated[list[Path], typer.Argument(metavar="LOG...", help="Logs of the cell.")],
    model: ModelOption,
    filters: Annotated[
        list[str] | None,
        typer.Option(
            "--filter", metavar="NAME", help=f"Repeatable: all, {FILTER_NAMES}. Default: {DEFAULT_NAMES}."
        ),
    ] = None,
    scenarios: Annotated[
        list[str] | None,
        typer.Option(
            "--scenario", metavar="NAME", help=f"Repeatable: {SCENARIO_NAMES}. Default: sensor-errors."
        ),
    ] = None,
    assignments: SetOption = None,
    initial_soc: Annotated[
        float | None,
        typer.Option(help="The true SOC where each log starts, in percent. No filter is told it."),
    ] = None,
    capacity_ah: Annotated[
        float | None, typer.Option(help="The true capacity, if it is not the model's. No filter is told it.")
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="HTML", help="Write a page of tables and plots.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Draw the filters over the truth in this PNG, SVG or PDF file.")
    ] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Write the scores as CSV.")] = None,
    *,
    read: Reader,
) -> None:
    """Score filters against each log's own charge count."""
    from cellgauge.methods import parse_settings
    from cellgauge.model.files import load_model
    from cellgauge.report import evaluation, tables

    outputs = _outputs(report, plot, output)
    protect_logs([*logs, Path(model)], *outputs)
    for path, kind in outputs.items():
        check_output(path, kind)
    settings, cell = parse_settings(assignments), load_model(model)
    measured = [read(path, cell_ah=capacity_ah or cell.capacity_ah) for path in logs]
    with _progress() as progress:
        result = evaluation.evaluate(
            measured,
            cell,
            filters=filters or (),
            scenarios=scenarios or (),
            settings=settings,
            initial_soc_percent=initial_soc,
            capacity_ah=capacity_ah,
            progress=progress,
        )
    for message in (*result.assumptions, *result.notes):
        note(message)
    print(tables.as_text(result), flush=True)
    if not filters:
        note("--filter all scores every filter, and takes longer.")
    for path, kind in outputs.items():
        _write(result, path, kind)
        note(f"Wrote {path}.")


def _outputs(report: Path | None, plot: Path | None, scores: Path | None) -> dict[Path, Kind]:
    """What each file is to hold. A report that is named as a picture or a CSV is one."""
    outputs: dict[Path, Kind] = {}
    if report:
        outputs[report] = _KINDS.get(Path(report.name.lower().removesuffix(".gz")).suffix, "report")
        promised = mimetypes.guess_type(report.name)[0] or "text/html"
        if outputs[report] == "report" and "html" not in promised and promised != "text/plain":
            raise CellGaugeError(f"{report}: a report's name must end in .html, .png, .svg, .pdf or .csv.")
    named: dict[Kind, Path | None] = {"picture": plot, "table of scores": scores}
    for kind, path in named.items():
        if path and outputs.setdefault(path, kind) != kind:
            raise CellGaugeError(f"{path}: named for two kinds of output. Give each its own file.")
    return outputs


def _write(result: "Evaluation", path: Path, kind: Kind) -> None:
    if kind == "picture":
        from cellgauge.report.comparison_plot import plot_comparison

        plot_comparison(path, result)
    elif kind == "report":
        from cellgauge.report.page import write_report

        with _progress() as progress:
            write_report(result, path, progress)
    else:
        from cellgauge.report.tables import as_csv

        write_whole(path, as_csv(result))


@contextmanager
def _progress() -> Iterator[Callable[[float, str], None]]:
    """A bar on a terminal; elsewhere a line every few seconds."""
    if not sys.stderr.isatty():
        last_s = time.monotonic()

        def plain(share: float, doing: str) -> None:
            nonlocal last_s
            if time.monotonic() - last_s >= _PLAIN_PROGRESS_EVERY_S:
                last_s = time.monotonic()
                note(f"{share:4.0%} {doing}")

        yield plain
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = (
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
    )
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=1)
        yield lambda share, doing: bar.update(task, completed=share, description=doing)

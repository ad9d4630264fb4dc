"""`cellgauge estimate`."""

from pathlib import Path
from typing import Annotated

import typer

from cellgauge.cli.app import app, note
from cellgauge.cli.filter_options import FILTER_NAMES, SetOption, one_filter
from cellgauge.cli.firmware_options import ModelOption
from cellgauge.cli.hardware_options import SensorOffsetOption, TailCurrentOption
from cellgauge.cli.log_options import Reader, protect_logs, reads_logs
from cellgauge.files import check_output


@app.command()
@reads_logs
def estimate(
    log: Annotated[
        Path, typer.Argument(help="A log of a cell or a pack. With no current, its voltage is enough.")
    ],
    model: ModelOption,
    output: Annotated[Path, typer.Option("--output", "-o", help="The CSV to write.")],
    initial_soc: Annotated[
        float | None,
        typer.Option(help="A guess at the first row's SOC, in %. Used only if the voltage cannot settle it."),
    ] = None,
    spot: Annotated[
        bool, typer.Option("--spot", help="Each row is one instant's reading, not a mean.")
    ] = False,
    awake_s: Annotated[
        float | None, typer.Option(help="The device sleeps, and read each row in this many seconds awake.")
    ] = None,
    asleep_a: Annotated[
        float | None, typer.Option(help="What it draws for the rest of each row's interval, in amps.")
    ] = None,
    filters: Annotated[
        list[str] | None,
        typer.Option("--filter", metavar="NAME", help=f"One of {FILTER_NAMES}. Default: fixed."),
    ] = None,
    plot: Annotated[Path | None, typer.Option(help="Also draw it in this PNG, SVG or PDF file.")] = None,
    assignments: SetOption = None,
    tail_current_a: TailCurrentOption = None,
    sensor_offset_a: SensorOffsetOption = None,
    *,
    read: Reader,
) -> None:
    """Estimate the state of charge at every row of a log, as the Uno would."""
    from cellgauge import methods
    from cellgauge.model.estimate import estimate_columns, write_estimate
    from cellgauge.model.files import load_model
    from cellgauge.report.summary_text import sentences

    filter_name = one_filter(filters)
    protect_logs([log, Path(model)], output, plot)
    check_output(output, "estimate")
    check_output(plot, "picture")
    cell, settings = load_model(model), methods.parse_settings(assignments)
    rows = read(log, require_current=False, cell_ah=cell.capacity_ah)
    found = methods.estimate(
        rows,
        cell,
        filter=filter_name,
        initial_soc_percent=initial_soc,
        settings=settings,
        spot=spot,
        awake_s=awake_s,
        asleep_a=asleep_a,
        tail_current_a=tail_current_a,
        sensor_offset_a=sensor_offset_a,
    )
    for message in found.notes:
        note(message)
    if methods.find_filter(filter_name).lags:
        note(f"{filter_name} lags by one window, so it could not run live.")
    write_estimate(output, rows, found)
    final = f"Final SOC {found.soc_percent[-1]:.1f} +/- {found.bound_percent[-1]:.1f}%"
    if found.usable_percent is not None:
        final += f", usable charge {found.usable_percent[-1]:.0f}%"
    mismatched = found.flags is not None and "mismatch" in found.flags[-1]
    if found.health_percent is not None and rows.has_current and not mismatched:
        final += f", health {found.health_percent[-1]:.0f}%"
    print(f"Wrote {output}. {final}.")
    if found.summary:
        print(*sentences(found.summary, rows), sep="\n")
    if plot:
        from cellgauge.report.history_plot import plot_history

        plot_history(plot, rows, estimate_columns(found))
        print(f"Wrote {plot}.")

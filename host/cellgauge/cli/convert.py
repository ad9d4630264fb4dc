"""`cellgauge convert`."""

from pathlib import Path
from typing import Annotated

import typer

from cellgauge.cli.app import app
from cellgauge.cli.log_options import Reader, protect_logs, reads_logs, with_notes_printed
from cellgauge.files import check_output


@app.command()
@reads_logs
def convert(
    log: Annotated[Path, typer.Argument(help="A serial capture, CSV, JSON, workbook or MATLAB file.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The CSV to write.")],
    *,
    read: Reader,
) -> None:
    """Convert any readable log to Battery Data Format CSV."""
    from cellgauge.logs import write_log
    from cellgauge.logs.reader import read_all_of

    protect_logs([log], output)
    rows = with_notes_printed(read_all_of(log, read.overrides))
    check_output(output, "converted log")
    write_log(output, rows)
    print(f"Wrote {output}: {len(rows):,} rows.")

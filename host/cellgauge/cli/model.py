"""`cellgauge model`."""

from pathlib import Path
from typing import Annotated

import typer

from cellgauge.cli.app import app
from cellgauge.files import check_output
from cellgauge.text import printable


@app.command()
def model(
    base: Annotated[
        str, typer.Argument(help="A family (li-ion, lipo, lihv, lifepo4, lmo or sodium), or another model.")
    ],
    output: Annotated[Path, typer.Option("--output", "-o", help="The model file to write.")],
    capacity_ah: Annotated[float | None, typer.Option(help="What the cell holds from full to empty.")] = None,
    full_v: Annotated[float | None, typer.Option(help="The charger's voltage, for one cell.")] = None,
    empty_v: Annotated[float | None, typer.Option(help="Where your device stops, for one cell.")] = None,
    series: Annotated[
        int, typer.Option(min=1, help="Take both voltages as those of so many cells in series.")
    ] = 1,
) -> None:
    """Make a cell model from the cell's label."""
    from cellgauge.model.files import load_model, save_model
    from cellgauge.model.label import labelled

    check_output(output, "model")
    full_v, empty_v = (volts and round(volts / series, 6) for volts in (full_v, empty_v))
    made = labelled(load_model(base), capacity_ah=capacity_ah, full_v=full_v, empty_v=empty_v)
    save_model(made, output)
    print(
        f"Wrote {output}: {printable(made.name)}, {made.capacity_ah:.4g} Ah, "
        f"full at {made.full_voltage_v:.3g} V and empty at {made.empty_voltage_v:.3g} V"
        f"{' a cell' if series > 1 else ''}."
    )

"""`cellgauge fit`."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cellgauge.cli.app import app, note
from cellgauge.cli.log_options import Reader, protect_logs, reads_logs, with_notes_printed
from cellgauge.errors import CellGaugeError
from cellgauge.files import check_output

if TYPE_CHECKING:
    from cellgauge.logs import Log
    from cellgauge.model.cell import CellModel


def _method(text: str, metavar: str, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel="Other methods")


@app.command()
@reads_logs
def fit(
    logs: Annotated[list[Path], typer.Argument(help="Logs of one cell, at one or more temperatures.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The model file to write.")],
    capacity_ah: Annotated[float | None, typer.Option(help="Default: from a full discharge.")] = None,
    initial_soc: Annotated[
        float | None, typer.Option(help="Where each log starts, in percent. Default: from a CC-CV charge.")
    ] = None,
    like: Annotated[
        str | None,
        typer.Option(metavar="MODEL", help="Start from this model, and keep it where the logs are silent."),
    ] = None,
    name: Annotated[str | None, typer.Option(help="The cell's name. Default: the model file's.")] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the fit in this PNG, SVG or PDF file.")] = None,
    ocv: Annotated[
        str, _method("joint, low-current, pulse-rest, drive-cycle or voltage-only.", "METHOD", "--ocv")
    ] = "joint",
    ocv_log: Annotated[
        list[Path] | None, _method("Take the OCV from this log, and the circuit from the others.", "LOG")
    ] = None,
    polynomial: Annotated[
        str | None, _method("Make the OCV one polynomial: auto, or an order up to 12.", "ORDER")
    ] = None,
    circuit: Annotated[str, _method("tabled, rint, 2rc, relaxation or esc.", "KIND")] = "tabled",
    efficiency: Annotated[str, _method("Coulombic efficiency: auto, or a number.", "SHARE")] = "1",
    load_ohm: Annotated[float | None, _method("The resistor of a voltage-only discharge.", "OHMS")] = None,
    load_a: Annotated[float | None, _method("Or its constant current.", "AMPS")] = None,
    *,
    read: Reader,
) -> None:
    """Fit a cell model to logs."""
    from cellgauge.fitting.fit import fit as fit_logs
    from cellgauge.fitting.voltage_only import read_voltage_only
    from cellgauge.model.files import load_model, save_model

    def read_test(path: Path) -> "Log":
        return read(path, cell_ah=capacity_ah or (start.capacity_ah if start else None))

    def read_ocv_test(path: Path) -> "Log":
        if ocv != "voltage-only":
            return read_test(path)
        log = read_voltage_only(
            path, capacity_ah=capacity_ah, load_ohm=load_ohm, load_a=load_a, **read.overrides
        )
        return with_notes_printed(log)

    if ocv != "voltage-only" and (load_ohm, load_a) != (None, None):
        raise CellGaugeError(
            "--load-ohm and --load-a describe a log with no current. Add --ocv voltage-only."
        )
    protect_logs([*logs, *(ocv_log or [])], output, plot)
    check_output(output, "model")
    check_output(plot, "picture")

    start = None if like is None else load_model(like)
    methods: dict[str, Any] = {"ocv": ocv, "circuit": circuit}
    result = fit_logs(
        list(map(read_test if ocv_log else read_ocv_test, logs)),
        ocv_logs=list(map(read_ocv_test, ocv_log or [])),
        capacity_ah=capacity_ah,
        initial_soc_percent=initial_soc,
        name=name or output.stem,
        like=start,
        polynomial=_number_or_word(polynomial, int),
        efficiency=_number_or_word(efficiency, float),
        **methods,
    )
    save_model(result.model, output)
    print(f"{output}: {result.model.capacity_ah:.4g} Ah, residual {1000 * result.residual_rms_v:.1f} mV RMS")
    for line in _parameters(result.model):
        print(f"  {line}")
    print(f"Wrote {output}.")
    for warning in result.warnings:
        note(f"warning: {warning}")
    if plot:
        from cellgauge.report.fit_plot import plot_fit

        plot_fit(plot, result.model, result.logs, result.soc_percent)
        print(f"Wrote {plot}.")


def _number_or_word(text: str | None, kind: type) -> Any:
    with suppress(TypeError, ValueError):
        return kind(text)
    return text


def _parameters(model: "CellModel") -> list[str]:
    """Those that are few enough to print."""
    lines = []
    if len(model.ocv.coefficients_v) == 1:
        lines.append(f"OCV: a polynomial of order {len(model.ocv.coefficients_v[0]) - 1}")
    if model.coulombic_efficiency != 1:
        lines.append(f"coulombic efficiency {model.coulombic_efficiency:.4f}")
    for row, temperature_c in enumerate(model.temperature_c if len(model.soc_percent) == 1 else ()):
        parts = [f"R0 {1000 * model.r0_ohm[row][0]:.4g} mohm"]
        for number, ohms, tau_s in ((1, model.r1_ohm, model.tau1_s), (2, model.r2_ohm, model.tau2_s)):
            if ohms[row][0]:
                parts.append(f"R{number} {1000 * ohms[row][0]:.4g} mohm, tau{number} {tau_s[row]:.4g} s")
        if model.hysteresis_rate:
            volts = model.hysteresis_v[row][0], model.instant_hysteresis_v[row][0]
            parts.append(
                f"M {1000 * volts[0]:.3g} mV, M0 {1000 * volts[1]:.3g} mV, gamma {model.hysteresis_rate:.3g}"
            )
        lines.append(f"{temperature_c:g} C: {', '.join(parts)}")
    return lines

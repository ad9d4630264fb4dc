"""One figure of an evaluation: every filter over the truth, and its error beneath."""

import math
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from cellgauge.arrays import Floats
from cellgauge.report.drawing import extremes, finish, save, time_axis
from cellgauge.report.evaluation import Case, Evaluation
from cellgauge.report.tables import case_title, label

# Okabe and Ito's colours, which colour-blind readers can tell apart, less the black and the yellow.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_DASHES = ("-", "-.", ":")  # for each further round of the colours
_CASE_SIZE_IN = (9.0, 5.5)
_MOST_CASES_IN_A_COLUMN = 3
_JITTER_POINTS = 0.3  # an error that jumps this much from row to row fills an area, so it is drawn faintly
_ERROR_MARGIN, _LEAST_ERROR_POINTS = 1.5, 2.0
_PRINT_DPI = 200
_MOST_PIXELS_WIDE = 8000


def plot_comparison(path: Path, evaluation: Evaluation) -> None:
    figure = comparison_figure(evaluation)
    save(figure, path, dpi=min(_PRINT_DPI, _MOST_PIXELS_WIDE / figure.get_figwidth()))


def comparison_figure(evaluation: Evaluation) -> Figure:
    """A pair of panels for each log under each scenario."""
    cases = evaluation.cases
    columns = 1 if len(cases) <= _MOST_CASES_IN_A_COLUMN else round(math.sqrt(len(cases)))
    rows = math.ceil(len(cases) / columns)
    width, height = _CASE_SIZE_IN
    figure = Figure(figsize=(columns * width, rows * height), layout="constrained")
    for case, place in zip(cases, figure.subfigures(rows, columns, squeeze=False).flat, strict=False):
        _draw_case(place, case)
    return figure


def _draw_case(place: SubFigure, case: Case) -> None:
    time, across = time_axis(case.trial.log.time_s)
    truth = case.trial.true_percent.clip(0, 100)
    charge, error = place.subplots(2, sharex=True, height_ratios=(3, 2))
    _line(charge, time, truth, color="black", linestyle="--", zorder=4, label="truth (the log's count)")
    error.axhline(0, color="black", linestyle="--", linewidth=1, zorder=4)
    steady_points = []
    for number, (name, estimate) in enumerate(case.estimates.items()):
        rms_points = case.scores[name].rms_points
        dashes, colour = divmod(number, len(_COLOURS))
        jitters = np.abs(np.diff(estimate.soc_percent - truth)).mean() > _JITTER_POINTS
        if not jitters:
            steady_points.append(case.scores[name].max_points)
        style = {
            "color": _COLOURS[colour],
            "linestyle": _DASHES[dashes % len(_DASHES)],
            "alpha": 0.25 if jitters else 1,
        }
        depth = 2 + 1 / (1 + rms_points)  # so that a wild estimate hides no close one
        named = f"{label(name)}: {rms_points:.2f} points RMS"
        _line(charge, time, estimate.soc_percent, label=named, zorder=depth, **style)
        _line(error, time, estimate.soc_percent - truth, zorder=depth, **style)
    charge.set(ylim=(-3, 103), ylabel="State of charge / %")
    error.set_ylabel("Error / points")
    if 0 < len(steady_points) < len(case.estimates):  # or the faint errors would flatten the rest
        reach_points = max(_ERROR_MARGIN * max(steady_points), _LEAST_ERROR_POINTS)
        lowest, highest = error.get_ylim()
        error.set_ylim(max(lowest, -reach_points), min(highest, reach_points))
    charge.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
    finish(charge, case_title(case))
    finish(error, "", across)


def _line(axes: Axes, time: Floats, values: Floats, **style: object) -> None:
    rows = extremes(values)
    (line,) = axes.plot(time[rows], values[rows], linewidth=1.1)
    line.set(**style)

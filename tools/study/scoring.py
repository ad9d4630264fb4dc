"""Scores the real core on trials, with any values of its tuned constants."""

import ctypes
import re
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np

from cellgauge.codegen.constants import quantise
from cellgauge.reference.native import NativeModel
from cellgauge.resources import CORE_SOURCE
from study.trials import Trial

RMS, OUTSIDE, BOUND, FLAGGED, MISLED, FAULTED, HEALTH, LAST = SCORES = range(8)
TRACE_COLUMNS = 20
CONSTANT = re.compile(r"constexpr Fixed (k\w+) = fixed\(([\d.e-]+)\);")
_MOST = 60
# Under steady loads the SOC's bound has to cover the usable charge too. Under these, its own bound does.
_TO_THE_CUT_OFF = ("cut_off", "cold")
_RULES = "static const Rules kRules CELLGAUGE_PROGMEM ="
_CHANGING_RULES = "static Rules kRules; if (!rules_built && (rules_built = true)) kRules ="
_HERE = Path(__file__).parent
_FLAGS = ("-std=gnu++11", "-O3", "-march=native", "-ffp-contract=off", "-fno-math-errno", "-shared", "-fPIC")
_INLINING = (
    "--param=max-inline-insns-auto=200",
    "-fvisibility-inlines-hidden",
    "-Wl,-Bsymbolic",
    "-fno-gnu-unique",
)


_quantised = cache(quantise)


class _Trial(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_void_p) for name in ("model", "samples", "truth", "weights")),
        *((name, ctypes.c_int64) for name in ("rows", "usable_from", "last_from", "to_cut_off")),
        *((name, ctypes.c_void_p) for name in ("sums", "trace")),
    )


class Scorer:
    def __init__(self, trials: Sequence[Trial], source: Path = CORE_SOURCE) -> None:
        self.trials = trials
        found = CONSTANT.findall((source / "cellgauge/tuned.h").read_text())
        self.names = [name for name, _ in found]
        self.shipped = np.array([float(value) for _, value in found])
        self._core = _loaded(_compiled(source, tuple(self.names)))
        models = {id(trial.model): trial.model for trial in trials}
        self._models = {key: NativeModel(_quantised(model)) for key, model in models.items()}
        self._sums = np.zeros((len(trials), len(SCORES)))
        self._jobs = [self._job(trial, sums) for trial, sums in zip(trials, self._sums, strict=True)]
        parts = [np.split(trial.weights, [trial.last_from]) for trial in trials]
        self._weights = np.array([[max(part.sum(), 1e-9) for part in both] for both in parts])

    def use(self, values: np.ndarray) -> None:
        self._core.use((ctypes.c_double * len(values))(*np.minimum(values, _MOST)))

    def scores(self, values: np.ndarray) -> np.ndarray:
        """For each trial: errors and the mean bound in points, and the rest in percent of the time."""
        self.use(values)
        self._sums[:] = 0
        for job in self._jobs:
            self._core.score(ctypes.byref(job))
        means = self._sums * [1, 100, 1, 100, 100, 100, 1, 1]
        means[:, :HEALTH] /= self._weights[:, :1]
        means[:, LAST] /= self._weights[:, 1]
        means[:, [RMS, LAST]] **= 0.5
        means[:, HEALTH] = np.nan_to_num(np.abs(means[:, HEALTH] - [t.health_percent for t in self.trials]))
        return means

    def trace(self, trial: Trial) -> np.ndarray:
        """What score.cpp gives for each row, to see why a trial scores as it does."""
        rows, sums = np.zeros((len(trial.samples), TRACE_COLUMNS)), np.zeros(len(SCORES))
        job = self._job(trial, sums)
        job.trace = rows.ctypes.data
        self._core.score(ctypes.byref(job))
        return rows

    def _job(self, trial: Trial, sums: np.ndarray) -> _Trial:
        given = (array.ctypes.data for array in (trial.samples, trial.truth_percent, trial.weights))
        to_cut_off = trial.case in _TO_THE_CUT_OFF
        rows = (len(trial.samples), 0 if trial.usable else trial.last_from, trial.last_from, to_cut_off)
        return _Trial(ctypes.addressof(self._models[id(trial.model)]), *given, *rows, sums.ctypes.data, None)


def _loaded(library: bytes) -> ctypes.CDLL:
    """From a file of its own, so that it has its own constants."""
    with tempfile.NamedTemporaryFile(suffix=".so") as file:
        file.write(library)
        file.flush()
        return ctypes.CDLL(file.name)


@cache
def _compiled(source: Path, names: tuple[str, ...]) -> bytes:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(shutil.copytree(source, Path(scratch, "src")))
        core = folder / "cellgauge"
        lines = [
            "#pragma once",
            '#include "number.h"',
            f"static cellgauge::Fixed tuned_values[{len(names)}];",
        ]
        lines += [f"#define {name} tuned_values[{index}]" for index, name in enumerate(names)]
        (core / "tuned.h").write_text("\n".join([*lines, "static bool rules_built;"]))
        rules = core / "filter.h"  # its table must follow the variables
        rules.write_text(rules.read_text().replace(_RULES, _CHANGING_RULES))
        command = ["g++", *_FLAGS, *_INLINING, f"-I{folder}", _HERE / "score.cpp"]
        subprocess.run([*command, "-o", folder / "score.so"], check=True)
        return (folder / "score.so").read_bytes()

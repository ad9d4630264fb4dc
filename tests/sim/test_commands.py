import csv
import json
import os
from pathlib import Path

import numpy as np
import pytest

from cellgauge.device.recording import read_recording
from cellgauge.logs import NET_CAPACITY, SOC, SOC_BOUND, TIME, USABLE_CHARGE, Log, read_log, write_log
from cellgauge.model.board import load_board
from cellgauge.model.circuit import terminal_voltage
from cellgauge.model.files import DEFAULT_MODEL, load_model
from cellgauge.sim.playback import range_warnings
from cellgauge.sim.simulation import TRUE_SOC


def columns(path, *names):
    with path.open(newline="") as file:
        return np.transpose([[float(row[name]) for name in names] for row in csv.DictReader(file)])


@pytest.fixture
def log_path(tmp_path):
    """A minute of the built-in cell from 60%, charging and discharging in turn."""
    model, time_s = load_model("nmc"), np.arange(61.0)
    log = Log(time_s, time_s, np.resize(np.repeat([0.0, -3, 1], 10), 61), np.full(61, 10.0))
    volts = terminal_voltage(model, log, 60 + 100 * log.charge_ah / model.capacity_ah)
    write_log(tmp_path / "log.csv", Log(time_s, volts, log.current_a, log.temperature_c))
    return tmp_path / "log.csv"


def test_a_log_reaches_the_firmware_through_its_pins(cli, log_path, tmp_path):
    recording = tmp_path / "run.csv"
    released = Path(__file__).parents[1] / "released"  # Its board has no filter, so each step is one row.
    model, board = released / "model.json", released / "acs712.toml"
    shown = cli("simulate", log_path, "--model", model, "--board", board, "--true-soc", 60, "-o", recording)
    assert "% +-" in shown.stdout
    cli("parity", recording, "--model", model)

    names = (TIME, "Voltage / V", "Current / A", "Surface Temperature / degC")
    played, recorded = columns(log_path, *names), columns(recording, *names)
    assert recorded.shape[1] >= 59
    for got, wanted, tolerance in zip(recorded, played, (0.01, 0.005, 0.03, 0.2), strict=True):
        assert got == pytest.approx(wanted[1 : len(got) + 1], abs=tolerance)
    assert columns(recording, TRUE_SOC)[0, -1] == pytest.approx(
        60 - 40 / 36 / load_model(model).capacity_ah, abs=0.03
    )


def test_a_board_that_cannot_read_a_log_is_named(log_path):
    log = read_log(log_path)
    assert not range_warnings(log, load_board("acs712"))
    (warning,) = range_warnings(log, load_board("shunt"))
    assert "in 20 of 61 rows the current is outside what board 'shunt' can read" in warning


def test_a_log_is_never_overwritten(cli, log_path):
    before = log_path.read_bytes()
    cli("simulate", log_path, "-o", log_path, ok=False)
    assert log_path.read_bytes() == before


def test_a_virtual_cell_ends_the_run_when_it_is_empty(cli, tmp_path):
    cli("simulate", "--true-soc", 1, "--load", "2A", "--board", "ina219", "-o", tmp_path / "run.csv")
    time_s, truth = columns(tmp_path / "run.csv", TIME, TRUE_SOC)
    assert time_s[-1] == pytest.approx(18 * load_model(DEFAULT_MODEL).capacity_ah, abs=1.5)
    assert truth[-1] < 0.05


def test_the_default_board_cuts_a_flat_cell_off_and_that_ends_the_run(cli, tmp_path):
    cli("simulate", "--true-soc", 2, "--load", "2A", "-o", tmp_path / "run.csv")
    steps = [row.step for _, row, _ in read_recording(tmp_path / "run.csv")]
    empty_uv = 1e6 * load_model(DEFAULT_MODEL).empty_voltage_v
    assert [step.relay for step in steps].index(("cutoff",)) == len(steps) - 1
    assert [step.cell_uv < empty_uv for step in steps[:-1]].count(True) == 3


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--true-soc", "nan"], "--true-soc must be from 0 to 100"),
        (["--duration-s", "0"], "--duration-s must be above zero"),
        (["-o", "."], "cannot write"),
        (["--speed", "5"], "Add --pty"),
        (["log.csv", "--load", "1A"], "brings its own current"),
        (["--duration-s", "0.2", "-o", "run.csv"], "before the gauge's first step"),
    ],
)
def test_simulate_refuses_what_makes_no_sense(cli, tmp_path, words, message):
    assert message in cli("simulate", *words, ok=False, cwd=tmp_path).stderr
    assert not list(tmp_path.iterdir())


def test_flash_names_a_port_that_is_not_there(cli, tmp_path):
    assert "no-port: cannot open" in cli("flash", "--port", tmp_path / "no-port", ok=False).stderr


def test_without_simavr_the_demo_says_so_and_runs_the_reference(cli, tmp_path):
    no_compiler = os.environ | {"CC": "no-such-compiler", "CELLGAUGE_CACHE": str(tmp_path / "cache")}
    done = cli("demo", "-o", tmp_path, env=no_compiler)
    assert "libsimavr-dev" in done.stderr
    assert "Python reference instead" in done.stdout
    assert (tmp_path / "cellgauge-demo.png").read_bytes().startswith(b"\x89PNG")


@pytest.fixture(scope="module")
def calce(cli, shared, tmp_path_factory):
    """A model fitted to the training logs, the cell's capacity, and a log that the fit has not seen."""
    cell, model = shared / "cells" / "calce", tmp_path_factory.mktemp("calce") / "model.json"
    capacity_ah = json.loads((cell / "cell.json").read_text())["capacity_ah"]
    known = ("--capacity-ah", capacity_ah, "--initial-soc", 100)
    cli("fit", *sorted(cell.glob("train/*.csv")), *known, "-o", model)
    return model, capacity_ah, cell / "test" / "fuds80_25C.csv"


@pytest.mark.parametrize("duration_s", [300, pytest.param(11_200, id="whole")])
@pytest.mark.parametrize(
    ("board", "arithmetic", "rms_points"),
    [("acs712", "fixed", 1.5), ("acs712", "float", 1.5), ("ina226", "fixed", 1.0)],
)
@pytest.mark.slow
def test_a_measured_cell_from_fit_to_parity(cli, calce, tmp_path, board, arithmetic, rms_points, duration_s):
    (model, capacity_ah, log), recording = calce, tmp_path / "run.csv"
    options = ("--board", board, "--filter", arithmetic, "--duration-s", duration_s)
    cli("simulate", log, "--model", model, *options, "-o", recording)
    cli("parity", recording, "--model", model)

    log_s, net_ah = columns(log, TIME, NET_CAPACITY)
    time_s, soc = columns(recording, TIME, SOC)
    assert time_s[-1] > duration_s - 2
    errors = soc - np.interp(time_s, log_s, 100 + 100 * net_ah / capacity_ah)
    assert np.sqrt(np.mean(errors**2)) < rms_points


@pytest.mark.parametrize("board", ["ina219", "divider"])
@pytest.mark.slow
def test_the_other_presets_play_a_measured_log_with_parity(cli, calce, tmp_path, board):
    (model, _, log), recording = calce, tmp_path / "run.csv"
    cli("simulate", log, "--model", model, "--board", board, "--duration-s", 300, "-o", recording)
    checked = cli("parity", recording, "--model", model).stdout
    (log_s, log_v), (time_s, read_v) = (columns(path, TIME, "Voltage / V") for path in (log, recording))
    assert len(time_s) >= 299
    assert f"{len(time_s)} steps checked" in checked
    played_v = log_v[np.searchsorted(log_s - log_s[0], time_s - 0.5)]
    # An INA219 adds its shunt's voltage back, which it cannot do for a current beyond its range.
    in_range = np.array(["current_fault" not in row.step.status for _, row, _ in read_recording(recording)])
    assert in_range.mean() > 0.9
    assert read_v[in_range].mean() == pytest.approx(played_v[in_range].mean(), abs=0.003)


@pytest.mark.parametrize("board", ["ina226", "ina219", "divider"])
def test_each_preset_for_one_cell_runs_the_default_model_with_parity(cli, tmp_path, board):
    recording = tmp_path / "run.csv"
    cli("simulate", "--board", board, "--true-soc", 70, "--load", "0.5A", "--duration-s", 70, "-o", recording)
    soc, bound, usable, truth = columns(recording, SOC, SOC_BOUND, USABLE_CHARGE, TRUE_SOC)
    assert len(soc) >= 69
    assert f"{len(soc)} steps checked" in cli("parity", recording, "--model", DEFAULT_MODEL).stdout
    assert (abs(soc - truth) < bound).all()
    assert usable[-1] == pytest.approx(soc[-1], abs=5)

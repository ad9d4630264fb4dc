from contextlib import closing
from functools import reduce
from itertools import islice

import numpy as np
import pytest
import thevenin
from msgspec.structs import replace

from cellgauge.device.discharge import run_discharge
from cellgauge.device.discharge_progress import read_progress
from cellgauge.device.known_models import remember
from cellgauge.device.parity import check_recording
from cellgauge.device.profiling import Plan, fit_profile
from cellgauge.errors import CellGaugeError
from cellgauge.logs import Log
from cellgauge.model.files import load_model
from cellgauge.reference.run import run_gauge
from cellgauge.sim.cell import ModelCell
from cellgauge.sim.loads import resistor
from workbench import ACS712, INA226, NMC, SHUNT, active_low

CAPACITY_AH = 0.8
OCV_POLYNOMIAL = [84.6, -348.6, 592.3, -534.3, 275.0, -80.3, 12.8, 2.8]  # thevenin's own example cell's


@pytest.fixture(autouse=True)
def as_if_flashed_from_here():
    remember(NMC)


class NrelCell:
    """A cell that NREL's thevenin solves, and that has nothing of the flashed model."""

    def __init__(self, soc_percent):
        self._model = thevenin.Prediction(
            {
                **{"num_RC_pairs": 2, "soc0": 1.0, "capacity": CAPACITY_AH, "ce": 1.0, "gamma": 0.0},
                **{"isothermal": True, "mass": 0.02, "Cp": 900.0, "T_inf": 298.15, "h_therm": 10.0},
                "A_therm": 0.01,
                "ocv": lambda soc: reduce(lambda total, term: total * soc + term, OCV_POLYNOMIAL),
                "M_hyst": lambda soc: 0.0,
                "R0": lambda soc, kelvin: 0.05 + 0.03 * np.exp(-8 * soc),
                "R1": lambda soc, kelvin: 0.02 + 0.01 * (1 - soc),
                "C1": lambda soc, kelvin: 300.0,
                "R2": lambda soc, kelvin: 0.025,
                "C2": lambda soc, kelvin: 1600.0,
            }
        )
        self._state = thevenin.TransientState(
            soc=soc_percent / 100, T_cell=298.15, hyst=0.0, eta_j=[0.0, 0.0]
        )

    def step(self, current_a, dt_s):
        self._state = self._model.take_step(self._state, -current_a, dt_s)
        return float(self._state.voltage)

    @property
    def soc_percent(self):
        return 100 * self._state.soc


def another_load():
    """Random steps, with some charging, from 95% to near empty; and the true SOC."""
    cell = NrelCell(95)
    currents_a = np.repeat(np.random.default_rng(1).uniform(-1.2, 0.3, 1000), 8)
    rows = [(0.0, cell.step(0.0, 1.0), 0.0, cell.soc_percent)]
    for current_a in currents_a:
        rows.append((rows[-1][0] + 3, cell.step(current_a, 3.0), current_a, cell.soc_percent))
        if cell.soc_percent < 5:
            break
    time_s, voltage_v, current_a, soc_percent = np.array(rows).T
    return Log(time_s, voltage_v, current_a), soc_percent


def advance(bench, log, plan, until):
    with closing(run_discharge(bench.link, log, plan)) as run:
        return next(progress for progress in run if until(progress))


@pytest.mark.slow
def test_an_interrupted_profile_gives_a_model_that_tracks_the_cell_on_another_load(start, cli, tmp_path):
    bench = start(SHUNT, cell=NrelCell(100), amps=0)
    bench.run(0.1)
    bench.link.command("disconnect")
    bench.run(2)
    bench.source.load = resistor(3.6)
    bench.read_s = 1.0
    log, plan = tmp_path / "run.csv", Plan(rated_ah=0.9, cutoff_v=2.8, rest_s=40)

    # The logger is killed early in a pulse: it says nothing more, and leaves half a row.
    run = run_discharge(bench.link, log, plan)
    next(progress for progress in run if progress.pulses == 6)
    bench.connected = False
    run.close()
    log.write_bytes(log.read_bytes() + b"512.3,3.9")
    assert bench.run(120)[-1].relay == ("held",)
    bench.connected = True
    bench.uno.reset()

    advance(bench, log, plan, lambda progress: progress.finished)
    assert bench.last.relay == ("spent",)
    assert min(step.cell_uv for step in bench.steps) > 2_750_000
    assert read_progress(log, plan.rest_s).finished
    assert check_recording(log, NMC).lost > 100

    flags = ("--capacity-ah", 0.9, "--cutoff-v", 2.8, "--rest-s", 40)
    said = cli("profile", *flags, "-o", "run.json", cwd=tmp_path).stdout
    assert said.endswith("  cellgauge flash --model run.json\n  cellgauge board connect\n")
    model = load_model(tmp_path / "run.json")
    assert (model.capacity_ah, model.label_ah) == (pytest.approx(CAPACITY_AH, rel=0.02), 0.9)
    assert (model.empty_voltage_v, model.full_voltage_v) == (2.8, pytest.approx(4.3, abs=0.06))
    assert model.temperature_c == load_model("lihv").temperature_c  # the run itself saw only one
    drive, truth = another_load()
    for guess in (None, 60):
        error = run_gauge(model, drive, guess, "fixed").soc_percent - truth
        assert np.sqrt(np.mean(error**2)) < 1.5


def test_stopping_leaves_the_load_off_and_a_recharged_cell_is_not_resumed(start, tmp_path):
    bench = start(SHUNT, 60)
    log, plan = tmp_path / "run.csv", Plan(2.0, 3.0)
    advance(bench, log, plan, lambda progress: progress.pulses == 1)
    assert bench.run(2.5)[-1].relay == ("held",)
    bench.source.cell = ModelCell(NMC, 100)
    recorded = log.read_bytes()
    with pytest.raises(CellGaugeError, match="charged or changed"):
        next(run_discharge(bench.link, log, plan))
    assert log.read_bytes() == recorded
    with pytest.raises(CellGaugeError, match="Charge the cell fully"):
        fit_profile(log, plan, "too little")


@pytest.mark.parametrize(
    ("board", "amps", "message"),
    [
        (ACS712, 1, "needs a relay"),
        (SHUNT, 0, "Connect a resistor"),
        (SHUNT, 5, "larger resistor"),
        (INA226, 9, "larger resistor"),
        (INA226, -1, "sign is reversed"),
    ],
)
def test_a_bench_that_cannot_profile_is_told_why(start, tmp_path, board, amps, message):
    bench = start(board, amps=amps)
    with pytest.raises(CellGaugeError, match=message):
        list(islice(run_discharge(bench.link, tmp_path / "run.csv", Plan(2.0, 2.5)), 60))
    bench.run(2.5)
    assert bench.rig.connected == (board.relay is None)


def readiness_of(bench, log, plan):
    found = []
    with closing(run_discharge(bench.link, log, plan, found.append)) as run:
        next(run)
    return found[0]


@pytest.mark.parametrize("board", [SHUNT, INA226], ids=["shunt", "ina226"])
def test_an_active_low_relay_is_named_and_its_load_is_stopped(start, tmp_path, board):
    bench = start(board, 100, amps=1, wired=active_low(board))
    with pytest.raises(CellGaugeError, match='`energised_by` to "low"'):
        next(run_discharge(bench.link, tmp_path / "run.csv", Plan(2.0, 3.0)))
    bench.run(3)
    assert not bench.rig.connected
    assert not (tmp_path / "run.csv").exists()


@pytest.mark.parametrize(
    ("mishap", "message"),
    [
        (lambda bench: setattr(bench.rig, "welded", True), "Unplug the load now"),
        (lambda bench: bench.uno.plug_chip(None), "sensor gives no reading.*held off"),
    ],
    ids=["welded", "sensor lost"],
)
def test_a_fault_during_a_pulse_stops_the_run(start, tmp_path, mishap, message):
    bench = start(INA226, 100, amps=1)
    run = run_discharge(bench.link, tmp_path / "run.csv", Plan(2.0, 3.0))
    next(progress for progress in run if progress.pulses == 1)
    mishap(bench)
    with pytest.raises(CellGaugeError, match=message):
        list(islice(run, 40))
    assert bench.run(2.5)[-1].relay == ("held",)


@pytest.mark.parametrize(("board", "soc", "full"), [(SHUNT, 60, False), (INA226, 98, True)])
def test_the_cell_and_the_calibration_are_checked_first(start, tmp_path, board, soc, full):
    bench = start(board, soc, amps=0.7)
    readiness = readiness_of(bench, tmp_path / "run.csv", Plan(2.1, 3.0 if full else 2.0))
    assert (readiness.not_full is None) == full
    for doubt in ("not calibrated", "own cut-off"):  # an INA chip needs no calibrating
        assert (doubt in "".join(readiness.doubts)) != full
    assert readiness.duration_s / 3600 == pytest.approx(3 + 26 / 6, rel=0.02)


def test_a_profile_on_the_ina226_finds_the_capacity_in_the_time_it_said(start, tmp_path):
    small = replace(NMC, capacity_ah=0.1)
    bench = start(INA226, cell=ModelCell(small, 100), amps=0)
    bench.link.command("disconnect")
    bench.run(2)
    bench.draw(0.6)
    bench.read_s = 1.0
    log, plan, found = tmp_path / "run.csv", Plan(0.1, 3.0, rest_s=10), []
    for progress in run_discharge(bench.link, log, plan, found.append):
        if progress.row.step.number == 200:
            bench.uno.reset_chip()
    assert bench.uno.time_s == pytest.approx(found[0].duration_s, rel=0.15)
    drawn_ah = 0.1 * (1 - bench.source.soc_percent / 100)
    assert fit_profile(log, plan, "small").model.capacity_ah == pytest.approx(drawn_ah, rel=0.01)


def test_another_file_is_never_taken_for_a_run_to_resume(tmp_path):
    log = tmp_path / "notes.csv"
    log.write_text("time,voltage\n0,4.2\n")
    with pytest.raises(CellGaugeError, match="not a recording"):
        read_progress(log, 600)

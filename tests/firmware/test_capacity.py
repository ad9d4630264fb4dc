"""`cellgauge capacity`, on a board that was flashed for a cell of another size."""

import re
from contextlib import closing, nullcontext
from itertools import islice

import numpy as np
import pytest
from msgspec.structs import replace

import cellgauge
from cellgauge.device import capacity
from cellgauge.device.capacity import run_capacity, share_done
from cellgauge.device.known_models import remember
from cellgauge.device.live_view import step_facts
from cellgauge.device.recording import read_recording
from cellgauge.errors import CellGaugeError
from cellgauge.model.cell import Ocv
from cellgauge.sim.cell import ModelCell
from cellgauge.sim.loads import resistor
from methods.synthetic import run
from workbench import ACS712, INA226, LI_ION, NMC, SHUNT, Workbench, active_low

WORN = NMC.scaled(0.3)
OHM = 13


class MeteredCell(ModelCell):
    """Keeps the truth."""

    drawn_ah = drawn_wh = 0.0

    def step(self, current_a, dt_s):
        volts = super().step(current_a, dt_s)
        self.drawn_ah -= current_a * dt_s / 3600
        self.drawn_wh -= current_a * dt_s / 3600 * volts
        return volts


def held_bench(cell, ohm, monkeypatch, board=INA226, model=LI_ION):
    """`measure_capacity` opens it in place of a port."""
    bench = Workbench(board, cell=cell, amps=0, model=model)
    remember(model)
    bench.link.command("disconnect")
    bench.run(2)
    bench.source.load = resistor(ohm)
    bench.read_s = 1.0
    monkeypatch.setattr(capacity, "SerialPort", lambda name: nullcontext(bench))
    return bench


def interrupt_at(ah, bench, log, **options):
    """As Ctrl-C does. The load must go off, and the log must stay."""

    def interrupt(drawn_ah, volts):
        if drawn_ah > ah:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cellgauge.measure_capacity(log, on_progress=interrupt, **options)
    assert (bench.run(2.5)[-1].relay, bench.rig.connected) == (("held",), False)
    assert list(read_recording(log))[-1].row.net_charge_uah < -1e6 * ah


@pytest.mark.slow
def test_an_interrupted_test_finds_what_a_worn_cell_holds(tmp_path, monkeypatch, cli):
    cell, log = MeteredCell(WORN, 100), tmp_path / "worn.csv"
    bench = held_bench(cell, OHM, monkeypatch)

    interrupt_at(0.05, bench, log)

    # Then the computer dies in a pulse, which the board ends by itself.
    found = []
    dying = run_capacity(bench.link, log, None, found.append)
    share = next(share_done(progress, found[0]) for progress in dying if progress.drawn_ah > 0.15)
    bench.connected = False
    dying.close()
    assert bench.run(245)[-1].relay == ("held",)
    bench.connected = True
    assert share == pytest.approx(0.5, abs=0.2)

    result = cellgauge.measure_capacity(log, label_ah=0.8)
    assert (bench.last.relay, bench.rig.connected) == (("spent",), False)
    assert min(step.cell_uv for step in bench.steps) > 2_950_000
    assert (result.capacity_ah, result.energy_wh) == pytest.approx((cell.drawn_ah, cell.drawn_wh), rel=0.005)
    assert result.health_percent == pytest.approx(100 * cell.drawn_ah / 0.8, rel=0.005)
    assert result.resistance_ohm == pytest.approx(float(WORN.lookup("r0_ohm", 50, 25)), rel=0.15)
    assert (result.model.capacity_ah, result.model.label_ah) == (pytest.approx(result.capacity_ah, 1e-4), 0.8)
    assert result.model.empty_voltage_v == 3.0
    assert (
        f"{result.health_percent:.1f}% health against a label of 0.8 Ah"
        in step_facts(bench.last._replace(health_centi_percent=10_000), result.model)["Capacity"]
    )

    drive, truth = run(WORN, np.r_[0, np.tile(np.repeat([-0.05, -0.25, 0], 20), 12)], 90, interval_s=10)
    estimate = cellgauge.estimate(drive, result.model)
    left_percent = 100 - (100 - truth) * WORN.capacity_ah / result.capacity_ah
    assert np.abs(estimate.soc_percent - left_percent).mean() < 3
    assert estimate.health_percent[-1] == pytest.approx(result.health_percent, rel=0.1)

    said = cli("capacity", "--label-ah", 0.8, "-o", "worn.json", cwd=tmp_path).stdout
    assert said.startswith("No cell was tested now")
    assert capacity.summary(result) in said
    assert re.search(r"\d mAh, [\d.]+ Wh, [\d.]+ milliohms, 3\d% of its label", said)
    assert cellgauge.load_model(tmp_path / "worn.json").empty_voltage_v == pytest.approx(3.0, abs=0.011)
    assert (tmp_path / "worn.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_a_dead_cell_is_measured_through_an_interruption_and_gets_no_model(tmp_path, monkeypatch):
    cell, log = MeteredCell(replace(NMC, capacity_ah=0.02), 100), tmp_path / "dead.csv"
    bench = held_bench(cell, 3.9, monkeypatch)
    interrupt_at(0.005, bench, log, force=True)
    result = cellgauge.measure_capacity(log, label_ah=2, cutoff_v=3.3, plot=tmp_path / "dead.svg")
    first_ah = bench.steps[-1].charge_uah / -1e6 - result.capacity_ah  # the relay's test, before the log
    assert 0 < first_ah < 0.0012
    assert result.capacity_ah + first_ah == pytest.approx(cell.drawn_ah, rel=0.02)
    assert result.energy_wh / result.capacity_ah == pytest.approx(cell.drawn_wh / cell.drawn_ah, rel=0.02)
    assert result.resistance_ohm == pytest.approx(float(NMC.lookup("r0_ohm", 50, 25)), rel=0.3)
    assert (result.model, result.health_percent, result.cutoff_v) == (None, pytest.approx(0.9, abs=0.1), 3.3)
    assert re.search("heavy load.*No model", " ".join(result.warnings))
    assert (tmp_path / "dead.svg").exists()


@pytest.mark.parametrize(
    ("board", "options", "message"),
    [
        (ACS712, {}, "needs a relay"),
        (replace(SHUNT, relay=replace(SHUNT.relay, cutoff_v=0)), {}, "has no cut-off"),
        (INA226, {"wired": active_low(INA226)}, "wrong way round"),
        (INA226, {"amps": 0}, "Connect a resistor"),
        (
            INA226,
            {"cell": ModelCell(replace(NMC, ocv=Ocv((0.0, 100.0), ((4.0, 0.5),))), 100)},
            "another chemistry",
        ),
        (INA226, {"cell": ModelCell(NMC, 100, temperature_c=58)}, "at 58 C"),
    ],
    ids=["no relay", "no cut-off", "inverted", "no load", "other family", "hot"],
)
@pytest.mark.slow
def test_an_unsafe_bench_is_refused_and_its_load_is_left_off(start, tmp_path, board, options, message):
    bench = start(board, 100, **options)
    remember(bench.model)
    with (
        pytest.raises(CellGaugeError, match=message),
        closing(run_capacity(bench.link, tmp_path / "a.csv", None)) as test,
    ):
        list(islice(test, 5))
    bench.run(2.5)
    assert bench.rig.connected == (board.relay is None)


def test_a_cell_that_is_not_full_is_refused(tmp_path, monkeypatch):
    held_bench(ModelCell(NMC, 60), 8, monkeypatch)
    with pytest.raises(CellGaugeError, match="not full"):
        cellgauge.measure_capacity(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("arguments", "named"),
    [({"label_ah": 3000}, "1,000 mAh"), ({"cutoff_v": 6}, "one cell's"), ({"plot": "a.jpg"}, r"\.png")],
)
def test_a_wrong_argument_is_named_before_any_port_is_opened(tmp_path, arguments, named):
    with pytest.raises(CellGaugeError, match=named):
        cellgauge.measure_capacity(tmp_path / "a.csv", port=str(tmp_path / "no port"), **arguments)

"""`import cellgauge`, and the `estimate` command over it."""

import csv
import math
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

import cellgauge
from cellgauge.model.cell import Uncertainty
from methods.synthetic import drive_a, run

MODEL = replace(cellgauge.load_model("nmc"), uncertainty=Uncertainty())  # it is the very cell
LOG, TRUTH = run(MODEL, drive_a(400), 80, interval_s=0.9996)


def test_every_public_name_is_there_and_documented():
    page = (Path(__file__).parents[1] / "docs" / "python.md").read_text()
    for name in cellgauge.__all__:
        assert getattr(cellgauge, name).__name__ == name
        assert f"`{name}" in page
    assert not hasattr(cellgauge, "quantise")


def test_importing_is_light():
    code = "import sys, cellgauge.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "scipy", "matplotlib", "platformio"} & set(loaded)


@pytest.mark.parametrize("arithmetic", ["fixed", "float"])
def test_stepping_gives_what_estimate_gives(arithmetic):
    gauge = cellgauge.Gauge(MODEL, initial_soc_percent=60, arithmetic=arithmetic)
    readings = [gauge.step(*row) for row in zip(LOG.interval_s, LOG.voltage_v, LOG.current_a, strict=True)]
    whole = cellgauge.estimate(LOG, MODEL, filter=arithmetic, initial_soc_percent=60)
    np.testing.assert_allclose([r.soc_percent for r in readings], whole.soc_percent, atol=0.00501)
    assert [r.bound_percent for r in readings] == whole.bound_percent.tolist()
    assert [r.usable_bound_percent for r in readings] == whole.usable_bound_percent.tolist()
    assert [r.usable_percent for r in readings] == whole.usable_percent.tolist()
    np.testing.assert_array_equal(np.array([r.to_empty_min for r in readings], float), whole.to_empty_min)
    assert readings[-1].soc_percent == pytest.approx(TRUTH[-1], abs=0.3)


@pytest.mark.parametrize("has_current", [True, False])
def test_stepping_through_sleeps_and_spot_readings_gives_what_estimate_gives(has_current):
    log = cellgauge.Log(
        60 * np.arange(50.0), LOG.voltage_v[:50], LOG.current_a[:50] * has_current, has_current=has_current
    )
    whole = cellgauge.estimate(log, MODEL, spot=True, awake_s=10, asleep_a=0.002)
    gauge, readings = cellgauge.Gauge(MODEL), []
    for volts, amps in zip(log.voltage_v, log.current_a, strict=True):
        readings.append(gauge.step(10 * bool(readings), volts, amps if has_current else None, spot=True))
        gauge.sleep(50, -0.002)
    assert [r.bound_percent for r in readings] == whole.bound_percent.tolist()
    assert [r.usable_bound_percent for r in readings] == whole.usable_bound_percent.tolist()
    assert [r.usable_percent for r in readings] == whole.usable_percent.tolist()


def live(gauge, model, current_a, start_percent, sign=1):
    log, _ = run(model, current_a, start_percent, interval_s=20)
    return [
        gauge.step(20, volts, sign * amps) for volts, amps in zip(log.voltage_v, log.current_a, strict=True)
    ]


def test_a_reading_has_all_that_a_display_shows():
    model = cellgauge.labelled(cellgauge.load_model("lipo"), capacity_ah=1, empty_v=3.3)
    gauge = cellgauge.Gauge(model, low_percent=30)
    waiting = gauge.step(1, math.nan, 0)
    assert (waiting.has_estimate, waiting.usable_percent, waiting.remaining_ah) == (False, None, None)

    readings = live(gauge, model, np.repeat([0, -0.25, 0.5, -0.25], [5, 504, 180, 288]), 90)
    high, low, charging, last = (readings[row] for row in (220, 508, 600, -1))
    assert (high.has_estimate, high.flags, high.cause, high.low, low.low) == (True, (), None, False, True)
    assert (high.usable_percent, 100 * high.remaining_ah) == pytest.approx((60, 60), abs=4)
    assert (high.to_empty_min, high.to_full_min) == (pytest.approx(144, rel=0.07), None)
    assert (charging.to_empty_min, charging.current_a) == (None, pytest.approx(0.5, abs=0.01))
    assert charging.to_full_min > 60 * (1 - charging.usable_percent / 100) / 0.5  # by the taper
    assert (low.cycles, last.cycles) == (0, 1)


def test_a_mismatch_has_its_cause_until_the_gauge_forgets():
    model = cellgauge.load_model("li-ion:2")
    gauge = cellgauge.Gauge(model)
    wrong = live(gauge, model, np.r_[0, np.full(500, -0.5)], 80, sign=-1)[-1]
    assert ("mismatch" in wrong.flags, wrong.cause) == (True, "reversed_current")
    gauge.forget()
    anew, fresh = gauge.step(1, 3.8, 0), cellgauge.Gauge(model).step(1, 3.8, 0)
    assert (anew.flags, anew.cause, anew.health_percent) == ((), None, 100)
    assert (anew.soc_percent, anew.bound_percent) == (fresh.soc_percent, fresh.bound_percent)


def test_a_set_soc_stands_against_the_voltage_at_first():
    gauge = cellgauge.Gauge(MODEL)
    gauge.set_soc(25)
    assert [gauge.step(60, 4.0, 0).soc_percent for _ in range(5)] == [25] * 5
    assert [gauge.step(60, 4.0, 0).soc_percent for _ in range(25)][-1] > 70


@pytest.mark.parametrize("arithmetic", ["fixed", "float"])
def test_a_pickled_gauge_carries_on_exactly(arithmetic):
    gauge = cellgauge.Gauge(MODEL, arithmetic=arithmetic)
    live(gauge, MODEL, drive_a(20), 80)
    kept = pickle.loads(pickle.dumps(gauge))
    assert live(kept, MODEL, drive_a(20), 73) == live(gauge, MODEL, drive_a(20), 73)


def test_a_failed_reading_is_flagged_and_a_wrong_argument_named():
    gauge = cellgauge.Gauge(MODEL)
    before = gauge.step(0, 3.8, 0).soc_percent
    reading = gauge.step(1, math.nan, math.nan)
    assert (reading.soc_percent, reading.flags) == (before, ("voltage_fault", "current_fault"))
    for wrong, name in [
        ((-1, 3.8, 0), "dt_s"),
        ((math.nan, 3.8, 0), "dt_s"),
        ((1, 3.8, 0, 400), "temperature_c"),
    ]:
        with pytest.raises(cellgauge.CellGaugeError, match=name):
            gauge.step(*wrong)
    for wrong, name in [((-1, 0), "duration_s"), ((1, math.nan), "current_a")]:
        with pytest.raises(cellgauge.CellGaugeError, match=name):
            gauge.sleep(*wrong)


def test_estimate_writes_a_row_for_each_row(tmp_path, cli):
    cellgauge.write_log(tmp_path / "log.csv", LOG)
    cellgauge.save_model(MODEL, tmp_path / "cell.json")
    cli("estimate", "log.csv", "--model", "cell.json", "--initial-soc", 20, "-o", "soc.csv", cwd=tmp_path)
    rows = list(csv.DictReader((tmp_path / "soc.csv").read_text().splitlines()))
    soc, bound = (
        np.array([row[name] for row in rows], float) for name in ("State of Charge / %", "SOC Bound / %")
    )
    assert np.abs(soc - TRUTH).max() < 0.5 < bound.min()
    assert float(rows[-1]["Estimated Capacity / Ah"]) == pytest.approx(2.1, rel=0.05)


@pytest.mark.parametrize(("guess", "taken"), [(-0.75, 0), (103, 100)])
def test_a_guess_just_past_an_end_is_that_end(guess, taken):
    assert cellgauge.estimate(LOG, MODEL, filter="coulomb", initial_soc_percent=guess).soc_percent[0] == taken


def test_a_pack_voltage_is_refused_and_a_fault_is_told():
    with pytest.raises(cellgauge.CellGaugeError, match="one cell's voltage"):
        cellgauge.estimate(cellgauge.Log(LOG.time_s, 2 * LOG.voltage_v, LOG.current_a), MODEL)
    loose = cellgauge.Log(LOG.time_s, np.where(LOG.time_s > 300, 0, LOG.voltage_v), LOG.current_a)
    assert "25% of the rows" in cellgauge.estimate(loose, MODEL).notes[0]

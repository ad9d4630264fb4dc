"""`estimate` on the logs of devices that have no current sensor, sleep, or are set up wrongly."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from cellgauge import CellGaugeError, Log, estimate, load_model, write_log
from cellgauge.logs import GAUGE_FLAGS, SOC, SOC_BOUND, TO_EMPTY, USABLE_CHARGE
from cellgauge.model.causes import CAUSES
from cellgauge.reference.sample import CAUSE_NAMES
from methods.synthetic import drive_a, rms, run

MODEL = load_model("li-ion:2")
LOG, TRUTH = run(MODEL, drive_a(1000, -0.8), 90, interval_s=5)
VOLTAGE_ONLY = replace(LOG, current_a=0 * LOG.current_a, has_current=False)


@pytest.fixture
def through_command(tmp_path, cli):
    def columns_and_notes(log, *flags):
        write_log(tmp_path / "log.csv", log)
        done = cli("estimate", "log.csv", "--model", "li-ion:2", "-o", "soc.csv", *flags, cwd=tmp_path)
        rows = csv.reader((tmp_path / "soc.csv").read_text().splitlines())
        return {name: np.array(cells) for name, *cells in zip(*rows, strict=True)}, done.stderr

    return columns_and_notes


def test_a_log_with_no_current_is_gauged_by_its_voltage(through_command):
    columns, said = through_command(VOLTAGE_ONLY)
    error, bound = columns[SOC].astype(float) - TRUTH, columns[SOC_BOUND].astype(float)
    assert rms(error) < 7
    assert (np.abs(error) < bound).all()
    assert bound.mean() > estimate(LOG, MODEL).bound_percent.mean()
    assert "Current / A" not in columns
    assert "the voltage alone" in said


def test_the_usable_charge_and_the_time_to_empty_run_down_to_the_cut_off(through_command):
    whole, _ = run(MODEL, np.r_[np.zeros(10), np.full(800, -1.0)], 95, interval_s=10)
    rows = slice(np.argmax(whole.voltage_v < MODEL.empty_v) + 1)
    log = Log(whole.time_s[rows], whole.voltage_v[rows], whole.current_a[rows])
    columns, _ = through_command(log)
    usable, left_min = columns[USABLE_CHARGE].astype(float), (log.time_s[-1] - log.time_s) / 60
    assert usable[0] == pytest.approx(95, abs=3)
    assert usable[-1] < 1 < float(columns[SOC][-1])
    assert set(columns[TO_EMPTY][:10]) == {""} == set(columns[GAUGE_FLAGS])
    assert columns[TO_EMPTY][200:].astype(float) == pytest.approx(left_min[200:], abs=6)


def test_there_is_no_usable_charge_before_the_first_good_reading():
    found = estimate(replace(LOG, voltage_v=np.where(LOG.time_s < 15, 0, LOG.voltage_v)), MODEL)
    assert np.isnan(found.usable_percent).nonzero()[0].tolist() == [0, 1, 2]
    assert found.flags[:4].tolist() == ["voltage_fault"] * 3 + [""]


def test_sleep_is_counted_at_its_stated_current(through_command):
    whole, truth = run(MODEL, np.tile([-0.01] * 59 + [-0.5], 300), 90, interval_s=10)
    awake = slice(59, None, 60)
    log = Log(whole.time_s[awake], whole.voltage_v[awake], whole.current_a[awake])
    columns, said = through_command(log, "--awake-s", 10, "--asleep-a", 0.01)
    soc = columns[SOC].astype(float)
    assert soc[0] - soc[-1] == pytest.approx(truth[59] - truth[-1], abs=3)
    assert (np.abs(soc - truth[awake]) < columns[SOC_BOUND].astype(float)).all()
    assert "mismatch" not in said
    assert rms(estimate(log, MODEL).soc_percent - truth[awake]) > 2 * rms(soc - truth[awake])


def test_spot_readings_get_a_wider_bound(through_command):
    spots = Log(LOG.time_s[::12], LOG.voltage_v[::12], LOG.current_a[::12])
    bound = through_command(spots, "--spot")[0][SOC_BOUND].astype(float)
    assert bound.mean() > estimate(spots, MODEL).bound_percent.mean()
    assert bound.tolist() == estimate(spots, MODEL, spot=True).bound_percent.tolist()


def test_a_mismatch_is_flagged_and_told_with_its_cause_and_mend(through_command):
    slow, _ = run(MODEL, np.r_[0, np.full(1000, -0.5)], 80, interval_s=10)
    columns, said = through_command(
        replace(slow, current_a=-slow.current_a), "--current-sign", "charge-positive"
    )
    assert "mismatch+reversed_current" in columns[GAUGE_FLAGS][-1]
    assert "the current has the wrong sign" in said
    assert "--current-sign discharge-positive" in said


def test_every_cause_has_its_words():
    assert tuple(CAUSES) == CAUSE_NAMES[1:]


def test_an_overruled_guess_is_told_and_one_that_stands_is_not():
    (note,) = estimate(LOG, MODEL, initial_soc_percent=20).notes
    assert "--initial-soc 20 was overruled" in note
    flat = load_model("lifepo4")
    found = estimate(run(flat, np.zeros(5), 50)[0], flat, initial_soc_percent=60)
    assert (found.soc_percent[0], found.notes) == (pytest.approx(60, abs=0.01), ())


@pytest.mark.parametrize(
    ("log", "arguments", "said"),
    [
        (LOG, {"awake_s": 5}, "go together"),
        (LOG, {"awake_s": 0, "asleep_a": 0}, "--awake-s"),
        (LOG, {"awake_s": 5, "asleep_a": -0.001}, "no sign"),
        (LOG, {"spot": True, "filter": "esc-ekf"}, "for the Uno's filter"),
        (VOLTAGE_ONLY, {"filter": "coulomb"}, "coulomb needs one"),
        (replace(LOG, current_a=0 * LOG.current_a - 800), {}, "--current-unit"),
    ],
)
def test_what_cannot_be_gauged_is_refused_with_the_mend(log, arguments, said):
    with pytest.raises(CellGaugeError, match=said):
        estimate(log, MODEL, **arguments)

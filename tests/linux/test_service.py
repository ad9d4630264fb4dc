"""Hours of the service in moments: its state, its totals and the low-charge command."""

import errno
import json
import math
import os
from itertools import count, pairwise

import pytest

from cellgauge import CellGaugeError, Gauge, load_model
from cellgauge.linux.sensor import Measurement, SensorError
from cellgauge.linux.state import StateFile
from linux.rigs import MODEL, Rig

LIFEPO4 = load_model("lifepo4:2")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "state"


def gone(_):
    raise SensorError("the sensor is gone.")


def runs(rig):
    return sum("The battery is low" in note for note in rig.notes)


def test_a_pack_is_gauged_and_its_energy_is_the_whole_packs(path):
    rig = Rig(path, 90, series=4)
    rig.run(2)
    rig.current_a = -1
    lines = rig.run(361)
    assert lines[-1]["soc_percent"] == pytest.approx(rig.cell.soc_percent, abs=2)
    assert lines[-1]["out_wh"] == pytest.approx(sum(line["voltage_v"] for line in lines[1:]) / 360, rel=0.01)
    assert rig.notes == []


def test_a_forgotten_count_of_cells_is_named_once(path):
    rig = Rig(path, 50)
    rig.fault = lambda measured: Measurement(4 * measured.voltage_v, 0)
    assert not any(line["has_estimate"] for line in rig.run(5))
    assert ["--series" in note for note in rig.notes] == [True]


def test_a_kill_at_any_moment_loses_little_and_no_published_total_falls(path):
    """On the flat of a LiFePO4 curve, where the voltage cannot mend a stale charge."""
    rig, on_disk = Rig(path, 100, LIFEPO4), {}
    rig.run(2)

    def draw(step):
        rig.current_a, on_disk[step] = -0.5 * (step > 0), path.read_bytes()

    before = rig.run(600, draw)
    published, truth = rig.published[2:], rig.cell.soc_percent
    for step in range(585, 600):
        path.write_bytes(on_disk[step])
        after = Rig(path, truth, LIFEPO4)
        (line,) = after.run(1)
        assert line["soc_percent"] == pytest.approx(before[step - 1]["soc_percent"], abs=2)
        assert before[-1]["out_wh"] >= after.published[0]["out_wh"] >= published[step - 1]["out_wh"] > 2


def test_it_writes_seldom(path, monkeypatch):
    rig, synced = Rig(path, 80, interval_s=20), []
    monkeypatch.setattr(os, "fsync", lambda _: synced.append(rig.time_s))
    rig.run(540)
    assert len(set(synced)) == 3 * 4 + 1
    rig.current_a, synced[:] = -4, []
    rig.run(40)
    assert min(b - a for a, b in pairwise(sorted(set(synced))[:-1])) >= 30


def test_a_full_disk_leaves_the_last_state_and_saving_resumes(path, monkeypatch):
    rig, on_disk = Rig(path, 80), {}
    rig.run(2)
    rig.current_a, good = -1, path.read_bytes()

    def sync(_):
        if len(on_disk) <= 50:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", sync)
    assert len(rig.run(60, lambda step: on_disk.update({step: path.read_bytes()}))) == 60
    assert on_disk[50] == good != on_disk[55]
    assert ["No space left" in note for note in rig.notes] == [True, False]
    assert sorted(each.name for each in path.parent.iterdir()) == [".state.lock", "state"]


@pytest.mark.parametrize(
    "damage",
    [
        lambda good: good[:100],
        lambda good: bytes(len(good)),
        lambda good: b"\xff" + good,
        lambda good: good[:90] + good[91:130] + good[90:91] + good[130:],
        lambda good: json.dumps(json.loads(good) | {"records": ""}).encode(),
        lambda good: json.dumps(json.loads(good) | {"cellgauge_state_version": 99}).encode(),
    ],
)
def test_a_state_that_cannot_be_used_is_told_of_and_kept(path, damage):
    Rig(path, 90).run(2)
    path.write_bytes(bad := damage(path.read_bytes()))
    rig = Rig(path, 30)
    line = rig.run(2)[-1]
    assert abs(line["soc_percent"] - 30) < line["bound_percent"]
    assert (len(rig.notes), path.with_name("state.old1").read_bytes()) == (2, bad)
    rig.run(1)
    assert len(rig.notes) == 2


def test_the_totals_outlast_a_change_of_model(path):
    rig = Rig(path, 90)
    rig.current_a = -1
    used_wh = rig.run(30)[-1]["out_wh"]
    other = Rig(path, 50, load_model("lipo:3"))
    assert other.run(1)[0]["out_wh"] == used_wh > 0
    assert "another model" in other.notes[0]


def test_two_services_cannot_share_a_state(path):
    rig = Rig(path, 50)
    with pytest.raises(CellGaugeError, match="another `cellgauge run`"):
        rig.run(1, lambda _: StateFile(path, Gauge(MODEL), rig))


def test_setting_the_date_changes_only_the_time_stamp(path, monkeypatch):
    def life(name):
        rig = Rig(path.with_name(name), 70)
        rig.current_a = -1
        return [line | {"unix_time_s": None} for line in rig.run(20)]

    steady, dates = life("steady"), iter([0, 2e9, 1e9] * 100)
    monkeypatch.setattr("time.time", lambda: next(dates))
    assert life("jumping") == steady


def test_a_suspension_is_not_counted_at_the_last_current(path):
    rig = Rig(path, 70)

    def suspend(step):
        rig.current_a = -0.5 * (step > 0)
        rig.time_s += 36_000 * (step == 10 and rig.time_s < 1000)

    line = rig.run(20, suspend)[-1]
    assert line["soc_percent"] == pytest.approx(rig.cell.soc_percent, abs=3)
    assert line["out_wh"] < 0.2


def test_a_sensor_that_goes_away_is_ridden_out(path):
    rig = Rig(path, 70, on_low="true")
    sound = rig.fault
    lines = rig.run(100, lambda step: setattr(rig, "fault", gone if 10 <= step < 90 else sound))
    assert {(line["voltage_v"], line["problem"]) for line in lines[10:90]} == {(None, "the sensor is gone.")}
    assert [rig.published[step]["available"] for step in (9, 10, 20, 90)] == [True, True, False, True]
    assert lines[-1]["soc_percent"] == pytest.approx(70, abs=2)
    assert rig.notes == ["warning: the sensor is gone.", "All is well again with the readings."]


def test_the_command_runs_once_for_each_discharge_and_not_while_charging(path):
    rig, ran_at = Rig(path, 20, on_low="true"), {}

    def load(step):
        rig.current_a = 0 if step == 0 else 1 if 120 <= step < 300 else -1
        ran_at.setdefault(runs(rig), step - 1)

    lines = rig.run(480, load)
    assert runs(rig) == 2
    assert 5 <= ran_at[1] - [line["low"] for line in lines].index(True) <= 7
    rig.current_a = 0.1
    assert all(line["low"] for line in rig.run(30))
    assert runs(rig) == 2


@pytest.mark.parametrize(
    "model", [MODEL, pytest.param(LIFEPO4, marks=pytest.mark.slow)], ids=["li-ion", "lifepo4"]
)
@pytest.mark.parametrize("when", [0, 100])
@pytest.mark.parametrize(
    "bad", [(0.3, 0), (2.0, 0), (2.6, 0), (math.nan, math.nan), (None, -30), (None, -1e6)]
)
def test_the_command_never_runs_for_one_bad_reading(path, model, when, bad):
    rig = Rig(path, 60, model, interval_s=2, on_low="true")
    rig.current_a = -0.2
    polls = count()
    rig.fault = lambda good: Measurement(bad[0] or good.voltage_v, bad[1]) if next(polls) == when else good
    rig.run(when + 150)
    assert runs(rig) == 0


def test_the_command_does_not_run_on_an_estimate_that_the_voltage_belies(path):
    rig = Rig(path, 60, on_low="true")
    rig.fault = lambda good: good if rig.lines else Measurement(2.6, 0)
    assert rig.run(30)[0]["low"]
    assert runs(rig) == 0


def test_the_command_runs_at_the_empty_voltage_when_the_current_has_failed(path):
    rig = Rig(path, 50, on_low="false")
    rig.fault = lambda good: Measurement(MODEL.empty_voltage_v - 0.05, math.nan) if rig.lines else good
    rig.run(20)
    assert runs(rig) == 1


def test_no_charge_is_printed_until_there_is_an_estimate(path):
    rig = Rig(path, 90)
    rig.fault = lambda measured: measured._replace(voltage_v=13.2)
    (line,) = rig.run(1)
    assert [line[name] for name in ("soc_percent", "bound_percent", "usable_percent")] == [None] * 3

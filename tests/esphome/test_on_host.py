"""The component as ESPHome builds it for this computer, read over the API as Home Assistant would."""

import math
from pathlib import Path

import pytest

from cellgauge import Gauge
from cellgauge.model.files import load_model
from cellgauge.model.label import labelled
from cellgauge.sim.cell import ModelCell

pytestmark = pytest.mark.slow

CELL = labelled(load_model("li-ion"), capacity_ah=2.5)
PACK = labelled(load_model("lipo"), capacity_ah=4, full_v=4.1, empty_v=3.4)


def on_the_ina226(model):
    """A reference that knows the chip's offset, as the component does: 10 uV on 10 mohm."""
    reference = Gauge(model)
    reference._gauge.core.set_sensor_offset_ua(1000)
    return reference


def run(device, cell, currents_a, references=(), sign=1):
    """Pass each current for 10 s. The references get what ESPHome's driver read from the chip."""
    readings = []
    for current_a in currents_a:
        device.advance(10, cell.step(current_a, 10), sign * current_a)
        volts, amps = device.shown["ina v"], -device.shown["ina a"]
        readings = [reference.step(10, volts, amps, spot=True) for reference in references]
    device.call("update")
    return readings


def assert_shows(device, gauge, reading, points=0.05):
    assert device.shown[f"{gauge} charge"] == pytest.approx(reading.usable_percent, abs=points)
    assert device.shown[f"{gauge} bound"] == pytest.approx(reading.bound_percent, abs=points)


def say(device, cell_v=None, amps=None, celsius=None):
    """Publish as the pack's sensors."""
    for name, value, scale in (("c", celsius, 1), ("mv", cell_v, 4000), ("ma", amps, 1000)):
        if value is not None:
            device.call("say", name=name, value=value * scale)


def test_home_assistant_is_told_what_each_entity_is(device):
    names = ("cell charge", "cell to empty", "cell health", "cell low", "cell problem")
    expected = [["battery", "%"], ["duration", "min"], ["", "%"], ["battery", ""], ["problem", ""]]
    assert [device.classes[name] for name in names] == expected


def test_nothing_is_published_before_an_estimate_and_the_first_at_once(device):
    assert device.call("update") + device.advance(10) == []
    assert set(device.shown.values()) == {None}
    device.advance(10, 0.0)  # no cell
    assert (device.shown["cell problem"], device.shown["cell cause"]) == (True, "bad voltage reading")
    assert [device.shown[f"cell {name}"] for name in ("charge", "bound", "health", "low")] == [None] * 4
    device.advance(10, 3.9)
    assert 50 < device.shown["cell charge"] < 80
    assert (device.shown["cell problem"], device.shown["cell cause"]) == (False, "none")
    published = [name for _ in range(12) for name in device.advance(10, 3.9)]
    assert published.count("cell charge") == 2


def test_a_discharge_and_a_charge_through_the_ina226_match_the_reference(device):
    cell, reference = ModelCell(CELL.scaled(2.2), 90), on_the_ina226(CELL)
    pulses, charge = [-2.5] * 6 + [-0.5] * 6, [2.0] * 12
    lows = []
    for currents_a in [[0.0], *[pulses] * 38, *[charge] * 15]:
        (reading,) = run(device, cell, currents_a, [reference])
        assert_shows(device, "cell", reading)
        assert device.shown["cell usable bound"] == pytest.approx(reading.usable_bound_percent, abs=0.05)
        assert device.shown["cell health"] == pytest.approx(reading.health_percent, abs=0.05)
        assert device.shown["cell to empty"] == pytest.approx(reading.to_empty_min, abs=1)
        assert device.shown["cell to full"] == pytest.approx(reading.to_full_min, abs=1)
        assert device.shown["cell problem"] is False
        lows.append(device.shown["cell low"])
    assert (lows[0], lows[38], lows[-1]) == (False, True, False)
    assert device.shown["cell to full"] > 0


def test_with_no_current_sensor_it_matches_the_reference(device):
    cell, reference = ModelCell(CELL, 80), Gauge(CELL)
    for _ in range(30):
        for _ in range(10):
            device.advance(10, cell.step(-1, 10), -1)
            reading = reference.step(10, device.shown["ina v"], None)
        device.call("update")
        assert_shows(device, "blind", reading)


def test_a_reversed_sensor_raises_the_problem_with_its_cause(device):
    run(device, ModelCell(CELL, 90), [-1.25] * 480, sign=-1)
    assert (device.shown["cell problem"], device.shown["cell cause"]) == (True, "current reversed")


def test_a_cold_pack_whose_current_comes_more_often_than_its_voltage(device):
    cell, reference = ModelCell(PACK, 70, temperature_c=0), Gauge(PACK)
    for turn in range(40):
        for seconds, amps in ((5, -4.0), (15, -1.4), (10, -0.4)):
            device.advance(seconds)
            volts = cell.step(amps, seconds)
            say(device, amps=amps)
        say(device, volts, celsius=0 if turn % 3 == 0 else None)
        reading = reference.step(30, volts, -1.5, 0)
    device.call("update")
    assert_shows(device, "pack", reading)
    assert device.shown["pack to empty"] == pytest.approx(reading.to_empty_min, abs=2)


@pytest.mark.parametrize(("wait_s", "celsius"), [(10, -10), (15, None)])
def test_the_first_estimate_waits_a_little_for_the_temperature(device, wait_s, celsius):
    say(device, 3.7, -2)
    assert device.shown["pack charge"] is None
    device.advance(wait_s)
    say(device, celsius=celsius)
    assert_shows(device, "pack", Gauge(PACK).step(wait_s, 3.7, -2, celsius or 25))
    assert device.shown["pack cause"] == ("none" if celsius else "no temperature reading")


def test_a_voltage_is_paired_with_the_nearer_current(device):
    """Each voltage comes 1 s before its current, and the very first is missed."""
    cell, reference = ModelCell(PACK, 70), Gauge(PACK)
    say(device, celsius=25)
    # The gauge learns each sensor's period from its first two readings.
    for turn, amps in enumerate([0.0] * 4 + [-6.0, 0.0] * 15):
        device.advance(29)
        volts = cell.step(amps, 30)
        say(device, volts if turn else math.nan, celsius=25)
        device.advance(1)
        say(device, amps=amps)
        reading = reference.step(30, volts, amps) if turn else None
    device.call("update")
    assert_shows(device, "pack", reading)


@pytest.mark.parametrize(
    ("failed", "followed"), [("voltage", True), ("current", False), ("temperature", True)]
)
@pytest.mark.parametrize("failure", [math.nan, None], ids=["nan", "silence"])
def test_a_sensor_that_fails_is_named_until_it_returns(device, failed, followed, failure):
    """The reference is told of each failed reading at once, so it steps at other times."""
    cell, reference = ModelCell(PACK, 70), Gauge(PACK)

    def pass_seconds(seconds, fails=False):
        for _ in range(seconds // 20):
            device.advance(20)
            readings = {"voltage": cell.step(-2, 20), "current": -2, "temperature": 25}
            say(device, *(readings | {failed: failure} if fails else readings).values())
            if fails and seconds > 120:
                readings[failed] = math.nan
            reading = reference.step(20, readings["voltage"], readings["current"])
        device.call("update")
        return reading

    pass_seconds(300)
    pass_seconds(60, fails=True)
    assert device.shown["pack cause"] == "none"
    assert_shows(device, "pack", pass_seconds(20), points=1)

    counted = pytest.approx(pass_seconds(600, fails=True).usable_percent, abs=1)
    assert device.shown["pack cause"] == f"no {failed} reading"
    assert device.shown["pack charge"] == (counted if followed else None)

    reading = pass_seconds(600)
    assert device.shown["pack cause"] == "none"
    assert device.shown["pack charge"] == pytest.approx(reading.usable_percent, abs=reading.bound_percent)


def test_a_chip_that_stops_answering_makes_the_charge_unknown(device):
    run(device, ModelCell(CELL, 60), [-1] * 3)
    for _ in range(32):
        device.advance(10)
    assert (device.shown["cell problem"], device.shown["cell cause"]) == (True, "no voltage reading")
    assert [device.shown[name] for name in ("cell charge", "cell low", "blind charge")] == [None] * 3


@pytest.fixture
def learned(device):
    """A cell of 80% of its label, which the gauge has followed for long enough to begin to find that out."""
    cell = ModelCell(CELL.scaled(2.0), 95)
    run(device, cell, [0.0] * 6 + ([-2.0] * 30 + [0.0] * 30) * 7)
    assert device.shown["cell health"] < 98
    return cell


@pytest.mark.parametrize("stop", ["shut_down", "cut_power"])
def test_what_was_learned_outlasts_a_restart_and_a_loss_of_power(device, learned, stop):
    before = dict(device.shown)
    getattr(device, stop)()
    device.start()
    assert device.call("update") == []
    run(device, learned, [0.0])
    assert device.shown["cell health"] == pytest.approx(
        before["cell health"], abs=(100 - before["cell health"]) / 4
    )
    for gauge in ("cell", "sleeper"):
        assert device.shown[f"{gauge} charge"] == pytest.approx(before[f"{gauge} charge"], abs=2)


def test_a_charge_made_while_the_power_was_off_is_found(device, learned):
    device.cut_power()
    device.start()
    run(device, ModelCell(learned.model, 90), [0.0])
    assert [device.shown["cell charge"], device.shown["sleeper charge"]] == pytest.approx([90, 90], abs=8)


@pytest.mark.parametrize("dropped_by", ["damage", "forget"])
def test_a_state_that_is_damaged_or_forgotten_does_not_come_back(device, learned, dropped_by):
    if dropped_by == "forget":
        device.call("forget")
        assert device.shown["cell charge"] is None
    device.shut_down()
    if dropped_by == "damage":
        device.damage_flash("cell")
    device.start()
    run(device, learned, [0.0])
    assert device.shown["cell health"] == pytest.approx(100, abs=0.1)


def test_flash_is_written_only_as_the_charge_moves(device):
    cell = ModelCell(CELL, 90)

    def writes_during(currents_a):
        records = {device.flash("cell")}
        for current_a in currents_a:
            device.advance(10, cell.step(current_a, 10), current_a)
            records.add(device.flash("cell"))
        return len(records) - 1

    run(device, cell, [0.0] * 3)
    assert writes_during([0.0] * 360) == 0
    assert 4 <= writes_during([-0.25] * 396) <= 6  # 11 points
    assert 5 <= writes_during([-2.5] * 180) <= 7  # half an hour
    assert device.flash("blind") is None


def test_deep_sleep_counts_the_time_awake_and_the_time_asleep(device):
    cell, reference = ModelCell(CELL, 80), on_the_ina226(CELL)
    flashed = set()
    for _ in range(12):
        (reading,) = run(device, cell, [-0.5], [reference])
        assert_shows(device, "sleeper", reading)
        assert device.shown["timed charge"] == pytest.approx(reading.usable_percent, abs=0.05)
        device.advance(9)
        device.shut_down()
        flashed.add(device.flash("sleeper"))
        for seconds, current_a in ((9, -0.5), (1800, -0.02)):
            cell.step(current_a, seconds)
            reference.sleep(seconds, current_a)
        device.clock_s += 1800
        device.start()
    assert len(flashed) <= 4  # 6 points


def test_deep_sleep_with_no_current_sensor_follows_the_cell(device):
    cell = ModelCell(CELL, 80)
    for _ in range(15):
        run(device, cell, [-0.1] * 2)
        device.advance(5)
        device.shut_down()
        assert device.shown["dozer charge"] == pytest.approx(cell.soc_percent, abs=5)
        cell.step(-0.1, 5)
        cell.step(-0.02, 4 * 3600)
        device.clock_s += 4 * 3600
        device.start()
    assert cell.soc_percent < 35


def test_a_clock_that_went_back_is_a_gap_of_unknown_length(device):
    run(device, ModelCell(CELL, 80), [0.0])
    device.shut_down()
    device.clock_s = 0
    device.start()
    run(device, ModelCell(CELL, 30), [0.0])
    assert device.shown["sleeper charge"] == pytest.approx(30, abs=8)


def test_a_waking_with_no_reading_says_so_before_it_sleeps(device):
    device.advance(10)
    device.shut_down()
    assert device.shown["sleeper cause"] == "no voltage reading"


def test_a_fitted_model_matches_the_reference_and_tells_health_against_its_label(device, fitted_model):
    (reading,) = run(device, ModelCell(fitted_model, 90), [0.0] + [-1.0] * 60, [on_the_ina226(fitted_model)])
    assert_shows(device, "fitted", reading)
    assert device.shown["fitted health"] == pytest.approx(80, abs=1)
    assert device.shown["relabelled capacity"] == pytest.approx(8, rel=0.15)


def test_a_charger_that_keeps_ending_low_is_named_and_that_outlasts_a_restart(device):
    cell, causes = ModelCell(CELL, 65), []
    for _ in range(3):
        while (volts := cell.step(1.25, 30)) < 4.0:
            device.advance(30, volts, 1.25)
        for turn in range(40):
            cell.step(amps := 1.25 * 0.92**turn, 30)
            device.advance(30, 4.0, amps)
        for _ in range(40):
            device.advance(30, cell.step(-1.25, 30), -1.25)
        causes.append(device.shown["cell cause"])
        device.shut_down()
        device.start()
    assert [cause == "charges end below full voltage" for cause in causes] == [False, False, True]


def test_a_rationed_flash_is_spared_and_the_bound_covers_what_it_missed(device):
    cell = ModelCell(labelled(load_model("lifepo4"), capacity_ah=2.5), 100)
    records = set()

    def draw(amps, minutes):
        for _ in range(minutes):
            device.advance(60)
            device.call("say_cells", volts=[cell.step(-amps, 60)] * 4, amps=-amps)
            records.add(device.flash("frugal"))
        device.call("update")

    draw(0, 2)
    draw(0.5, 180)  # 60 points, which would be 30 saves
    assert 8 <= len(records - {None}) <= 12
    bound, total = device.shown["frugal bound"], device.shown["frugal out"]
    device.cut_power()
    device.start()
    draw(0.5, 1)
    assert device.shown["frugal bound"] > max(bound, 10)
    assert device.shown["frugal soc"] == pytest.approx(cell.soc_percent, abs=device.shown["frugal bound"])
    assert device.shown["frugal out"] >= total > 3


def test_what_release_0_2_0_kept_is_taken_up(device):
    """e3d6016's host.yaml wrote the file, as it shut down after `learned`. It showed these figures."""
    device.shut_down()
    device.replace_preferences(Path(__file__).with_name("kept_by_0.2.0.prefs"))
    device.clock_s = 1_800_004_260
    device.start()
    run(device, ModelCell(CELL.scaled(2.0), 36.7), [0.0])
    for gauge in ("cell", "sleeper"):
        assert device.shown[f"{gauge} charge"] == pytest.approx(34.9, abs=5)
    assert device.shown["cell health"] == pytest.approx(92.6, abs=2)

"""Faults that must not mislead for long, and results that must not depend on how time is cut."""

import numpy as np
import pytest

from cellgauge.codegen.constants import quantise
from cellgauge.model.files import load_model
from cellgauge.model.label import labelled
from cellgauge.reference import sample as flag
from cellgauge.reference.fuel_gauge import FuelGauge
from cellgauge.reference.sample import Sample
from core.life import (
    CELL_UV,
    CURRENT_UA,
    DT_MS,
    FLAGS,
    HOUR_S,
    Bench,
    Core,
    lived,
    pulsed,
    sensed,
    steady,
    worn,
)

DAY_MS = 86_400_000
FAMILY = pytest.mark.parametrize("family", ["li-ion", "lifepo4"])


def rested(model, soc_percent):
    gauge = FuelGauge(quantise(model))
    gauge.step(Sample(0, round(1e6 * float(model.ocv(soc_percent))), 0, 2500))
    return gauge


def weeks(cell, days):
    """Partial cycles, of which one in five fills the cell."""
    bench = Bench(cell, 70, dt_s=120)
    for day in range(days):
        while bench.cell.soc_percent > 25 + 7 * day % 20:
            bench.flow(pulsed(-0.15, 1200, 120, seed=len(bench.rows)))
        if day % 5 == 4:
            while (room_percent := 100 - bench.cell.soc_percent) > 0.3:
                bench.step(min(0.3, room_percent / 15), cell.full_voltage_v)
            bench.flow([0.04] * 2)
            bench.rows[-2:] = [(cell.full_voltage_v, *row[1:]) for row in bench.rows[-2:]]
        while bench.cell.soc_percent < 80:
            bench.step(0.3)
        bench.rest(4 * HOUR_S)
    return bench


@FAMILY
@pytest.mark.parametrize("fault", ["contact", "loose wire", "offset", "size"])
def test_what_a_bad_day_taught_has_faded_fifteen_cycles_later(family, fault):
    model = load_model(family)
    bench = weeks(worn(model, 0.9, 1.3), 30)
    samples, count = bench.samples(), len(bench.rows)
    day = samples[count // 6 : count // 6 + count // 15]
    if fault == "contact":
        day[:, CELL_UV] += (0.5 * day[:, CURRENT_UA] / model.capacity_ah).astype(np.int32)
    elif fault == "loose wire":
        day[:, CELL_UV] = day[:, CELL_UV] * np.minimum(
            np.random.default_rng(0).uniform(0.7, 1.7, len(day)), 1
        )
    elif fault == "offset":
        day[:, CURRENT_UA] += round(50_000 * model.capacity_ah)
    else:
        day[:, CURRENT_UA] *= 3
    shown, late = Core(model).run(samples), slice(-count // 4, None)
    assert np.abs(shown.soc - bench.truth.clip(0, 100))[late].max() < 5
    assert not shown.outside(bench.truth.clip(0, 100))[late].any()
    assert not (shown.status[late] & flag.MISMATCH).any()
    assert shown.health[-1] == pytest.approx(90, abs=8)


def test_a_lifepo4_cell_that_is_never_emptied_does_not_gain_health():
    model = load_model("lifepo4")
    cycle = [steady(-0.1, 4 * HOUR_S, 240), steady(0.2, 2 * HOUR_S, 240), steady(0, 4 * HOUR_S, 240)]
    log, truth = lived(worn(load_model("lifepo4"), 0.9, 2), 80, *cycle * 200, dt_s=240)
    samples = sensed(log, offset_a=model.capacity_ah / 2000)
    samples[:, CELL_UV] -= 8000
    shown = Core(model).run(samples)
    assert shown.health.max() < 110
    assert shown.outside(truth).mean() < 0.05


@pytest.mark.parametrize(("start", "c_rate"), [(80, -0.5), (95, -0.93), (40, 0.5)])
def test_a_start_as_the_load_comes_on_in_the_flat_of_lifepo4(start, c_rate):
    model = load_model("lifepo4", 3)
    log, truth = lived(model, start, steady(c_rate, 1500))
    shown = Core(model).run(sensed(log)[1:])
    assert not shown.outside(truth[1:]).any()
    assert c_rate > 0 or np.diff(shown.usable).max() <= 0


@FAMILY
def test_one_bad_first_voltage_does_not_stick(family):
    log, truth = lived(model := load_model(family), 60, steady(-0.1, 1800, 2), dt_s=2)
    samples = sensed(log)
    samples[0, CELL_UV] = 2_600_000
    assert not Core(model).run(samples).outside(truth)[90:].any()


def test_one_bad_current_does_not_empty_the_display():
    log, _ = lived(model := load_model("li-ion"), 60, steady(-0.1, 1800, 2), dt_s=2)
    bad = sensed(log)
    bad[100, CURRENT_UA] = -45_000_000
    assert np.abs(Core(model).run(bad).usable - Core(model).run(sensed(log)).usable).max() < 4


@pytest.mark.parametrize("seed", range(6))
def test_a_sleep_gives_the_same_however_it_is_cut(seed):
    random, model = np.random.default_rng(seed), load_model("li-ion")
    total_ms, share = round(10 ** random.uniform(5.5, 9)), 10 ** random.uniform(-3, 0.7)
    current_ua = -round(min(share * 3.6e12 / total_ms, 10e6) * model.capacity_ah)
    shown = []
    for parts in (1, 3, 10, 200):
        gauge = rested(model, 90)
        for ms in np.diff(np.sort([0, *random.integers(total_ms, size=parts - 1), total_ms])).tolist():
            gauge.sleep(ms, current_ua)
        shown.append((gauge.core.soc_centi_percent(), gauge.core.bound_centi_percent()))
    socs, bounds = np.transpose(shown)
    assert np.ptp(socs) <= 30
    assert bounds.max() < 1.15 * bounds.min()


@FAMILY
@pytest.mark.parametrize("flags", [0, flag.NO_CURRENT_SENSOR])
def test_readings_give_much_the_same_however_far_apart_they_are(family, flags):
    model, ends = load_model(family), []
    for dt_s in (0.5, 7.5, 60, 300):
        loads = steady(0, 600, dt_s), steady(-0.2, 3 * HOUR_S, dt_s), steady(0, HOUR_S, dt_s)
        samples = sensed(lived(worn(model, 0.9, 1.3), 99.5, *loads, dt_s=dt_s)[0], noise_v=0)
        samples[:, FLAGS] = flags
        shown = Core(model).run(samples)
        ends.append((shown.soc[-1], shown.bound[-1], shown.health[-1]))
    socs, bounds, healths = np.transpose(ends)
    assert np.ptp(socs) < bounds.min() / 5
    assert bounds.max() < 1.25 * bounds.min()
    assert np.ptp(healths) < 2


@FAMILY
def test_a_year_of_storage_with_no_current_sensor_counts_no_cycle(family):
    model, random = load_model(family), np.random.default_rng(0)
    samples = np.tile(np.int32([600_000, 1e6 * model.ocv(55), 0, 2500, flag.NO_CURRENT_SENSOR]), (52_560, 1))
    samples[:, CELL_UV] += random.normal(0, 5000, len(samples)).astype(np.int32)
    core = Core(model)
    core.run(samples)
    assert core.gauge.cycles() == 0


def test_a_reset_soon_after_a_wrong_soc_was_set_checks_it():
    gauge, volts = rested(model := load_model("li-ion"), 60), round(1e6 * float(model.ocv(60)))
    gauge.set_soc(9000)
    for _ in range(60):
        gauge.step(Sample(1000, volts, 0, 2500))
    assert gauge.core.soc_centi_percent() == 9000
    assert gauge.bound_centi_percent() > 2000
    gauge.core.recheck()
    gauge.step(Sample(1000, volts, 0, 2500))
    assert gauge.core.soc_centi_percent() == pytest.approx(6000, abs=200)


@FAMILY
def test_a_cell_that_is_held_full_keeps_a_narrow_bound(family):
    bench = Bench(model := load_model(family), 90, dt_s=30)
    bench.charge(0.3, model.full_voltage_v, 0.02)
    samples = bench.samples()
    floating = np.tile(samples[-1], (6000, 1))
    floating[:, DT_MS], floating[:, CURRENT_UA] = 300_000, -1000
    shown = Core(model).run(np.vstack([samples, floating]))
    assert shown.bound[-5900:].max() < 5
    assert (shown.usable[-5900:] == 100).all()


@pytest.mark.parametrize("cell_uv", [2_400_000, 2_772_000], ids=["drained", "full, misread by 3.3/5"])
def test_a_voltage_far_below_empty_is_named_after_minutes(cell_uv):
    samples = np.tile(
        np.int32([1000, cell_uv, 0, 2500, flag.NO_CURRENT_SENSOR | flag.UNCALIBRATED]), (400, 1)
    )
    shown = Core(labelled(load_model("li-ion"), empty_v=3.0)).run(samples)
    assert not shown.cause[:120].any()
    assert shown.cause[-1] == flag.FAR_BELOW_EMPTY


def charged(tail_c_rate, charger_v=4.2):
    bench = Bench(load_model("li-ion"), 60)
    ended = bench.charge(0.6, charger_v, tail_c_rate)
    bench.rest(600)
    return np.split(bench.samples(), [ended + 1])


def test_a_charger_that_says_it_is_charging_is_not_taken_for_done():
    charging, resting = charged(0.005)
    core = Core(load_model("li-ion"))
    core.gauge.set_charger(flag.CHARGER_CHARGING)
    assert not (core.run(charging).status & flag.FULL).any()
    core.gauge.set_charger(flag.CHARGER_DONE)
    assert core.run(resting).status[-1] & flag.FULL


@pytest.mark.parametrize("told", ["nothing", "done", "tail"])
def test_a_charge_that_ends_at_a_high_current_is_full_if_the_caller_says_so(told):
    charging, resting = charged(0.3)
    core = Core(load_model("li-ion"))
    if told == "tail":
        core.gauge.set_tail_current_ua(900_000)
    core.run(charging)
    if told == "done":
        core.gauge.set_charger(flag.CHARGER_DONE)
    assert bool(core.run(resting).status[30] & flag.FULL) == (told != "nothing")


def test_a_sensor_that_is_said_to_be_rough_has_its_offset_learned():
    model, errors = load_model("li-ion"), []
    log, truth = lived(model, 60, steady(0, 48 * HOUR_S, 60), dt_s=60)
    for worst_offset_ua in (0, 100_000):
        core = Core(model)
        core.gauge.set_sensor_offset_ua(worst_offset_ua)
        shown = core.run(sensed(log, offset_a=0.05))
        assert not shown.outside(truth).any()
        errors.append(abs(shown.soc - truth)[-1])
    assert errors[1] < 2 < errors[0]


def test_a_start_above_the_top_of_the_curve_is_no_fault():
    samples = np.tile(np.int32([5000, 4_230_000, 0, 2500, 0]), (60, 1))
    assert not (Core(load_model("lipo")).run(samples).status & flag.VOLTAGE_FAULT).any()


def test_a_fuller_cell_behind_a_one_way_sensor_is_not_taken_for_a_charge():
    model = load_model("li-ion")
    log, truth = lived(model, 30, steady(-0.2, 600), jumps_percent=60 * (np.arange(601) >= 300))
    samples = sensed(log)
    samples[:, FLAGS], samples[297:300, CELL_UV] = flag.ONE_WAY_SENSOR, 0
    assert np.abs(Core(model).run(samples).soc - truth)[420:].max() < 3

"""Chargers, sleep and sampling, as a gauge meets them in use."""

import numpy as np
import pytest

from cellgauge.model.files import load_model
from cellgauge.model.label import labelled
from cellgauge.reference import sample as flag
from core.life import CELL_UV, CURRENT_UA, DT_MS, FLAGS, HOUR_S, Bench, Core, exact, pulsed, steady, worn
from shortfalls import falls_short

CELL = exact("nmc")
FROM_LABEL = labelled(load_model("li-ion"), capacity_ah=CELL.capacity_ah, empty_v=2.5)
EITHER = pytest.mark.parametrize("model", [CELL, FROM_LABEL], ids=["fitted", "label"])


def every(samples, rows, mean_current):
    """One row in so many, with either the mean current since the last one or its own."""
    kept = samples[: len(samples) - (len(samples) - 1) % rows : rows].copy()
    kept[1:, DT_MS] *= rows
    if mean_current:
        kept[1:, CURRENT_UA] = (
            samples[1 : 1 + rows * (len(kept) - 1), CURRENT_UA].reshape(-1, rows).mean(axis=1)
        )
    return kept


@EITHER
@pytest.mark.parametrize("tail_c_rate", [0.02, 0.05, 0.1, 0.15])
def test_a_charge_ends_full_at_any_usual_tail_and_stays_so_as_the_cell_relaxes(model, tail_c_rate):
    bench = Bench(CELL, 40)
    ended = bench.charge(0.5, 4.2, tail_c_rate)
    rested = bench.rest(1800)
    bench.flow(steady(-0.5, 600, 5))
    shown = Core(model).run(bench.samples())
    assert (shown.status[ended + 30 : rested] == flag.FULL).all()
    assert (shown.usable[ended + 30 : rested] == 100).all()
    assert not (shown.status[: ended - 60] | shown.status[-1]).any()
    assert np.abs(np.diff(shown.usable[ended + 30 :])).max() < 0.5
    assert not shown.outside(bench.truth)[rested]


def test_a_charger_at_a_lower_voltage_ends_full_once_the_model_says_so():
    bench = Bench(CELL, 30)
    bench.charge(0.5, 4.1, 0.05)
    bench.rest(600)
    assert Core(labelled(CELL, full_v=4.1)).run(bench.samples()).status[-1] == flag.FULL
    assert not Core(CELL).run(bench.samples()).status[-1] & flag.FULL


def test_a_lifepo4_cell_is_full_by_the_time_that_its_bms_cuts_the_charge():
    cell = load_model("lifepo4")
    bench = Bench(cell, 50, dt_s=2)
    while bench.step(0.25) < cell.full_voltage_v:
        pass
    shown = Core(cell).run(bench.samples())
    assert shown.status[-1] == flag.FULL
    assert bench.truth[shown.status == flag.FULL].min() > 97


def test_a_lifepo4_cell_waits_for_the_tail_current_if_it_is_given_one():
    cell = load_model("lifepo4")
    bench, core = Bench(cell, 90), Core(cell)
    bench.charge(0.3, cell.full_voltage_v, 0.03)
    core.gauge.set_tail_current_ua(round(40_000 * cell.capacity_ah))
    samples = bench.samples()
    full = core.run(samples).status & flag.FULL > 0
    assert full[-1]
    assert samples[full, CURRENT_UA].max() < 50_000 * cell.capacity_ah


def test_with_no_current_sensor_a_charger_does_not_make_the_display_jump():
    bench = Bench(worn(CELL, 1, 3), 45)
    for _ in range(3):
        bench.flow(steady(-0.25, 1800, 5))
        bench.flow(steady(0.5, 900, 5))
    samples = bench.samples()
    samples[:, FLAGS] = flag.NO_CURRENT_SENSOR
    off = Core(FROM_LABEL).run(samples).usable - bench.truth
    assert np.abs(off[12:] - off[:-12]).max() < 3.5


@EITHER
def test_a_cloud_is_not_the_end_of_a_charge(model):
    bench = Bench(CELL, 50)
    while bench.step(0.5) < 4.19:
        pass
    bench.flow(np.linspace(0.5, 0, 60))
    bench.rest(1800)
    shown = Core(model).run(bench.samples())
    assert not shown.status.any()
    assert not shown.outside(bench.truth).any()


def test_days_on_a_float_charger_with_a_sensor_offset_leave_the_cell_full():
    bench = Bench(CELL, 80, dt_s=30)
    bench.charge(0.3, 4.2, 0.005)
    bench.rest(4 * 24 * HOUR_S)
    bench.flow(steady(-0.3, 2 * HOUR_S, 30))
    shown = Core(CELL).run(bench.samples(offset_a=0.005 * CELL.capacity_ah))
    assert shown.rms(bench.truth) < 2
    assert shown.outside(bench.truth).mean() < 0.05


@pytest.mark.parametrize("family", [False, True])
@pytest.mark.parametrize(("temperature_c", "c_rate"), [(25, 0.3), (0, 1), (-10, 1)])
def test_usable_charge_runs_down_to_nothing_at_the_cut_off(request, family, temperature_c, c_rate):
    cell = exact("nca")
    model = labelled(load_model("li-ion"), capacity_ah=cell.capacity_ah, empty_v=2.5) if family else cell
    model, bench = labelled(model, empty_v=3.0), Bench(cell, 95, 2, temperature_c)
    bench.rest(60)
    bench.drain(-c_rate * np.repeat([0.5, 1.5], 15), 3.0)
    shown = Core(model).run(bench.samples())
    assert shown.usable[-1] < 5
    if temperature_c <= 0:
        assert shown.soc[-1] > 10
    assert np.abs(np.diff(shown.usable[len(shown.usable) // 2 :])).max() < 1
    if temperature_c < 0 and not family:
        falls_short(request, "it is 11 points high for four minutes, until the load is known")
    still_to_come = 100 * (bench.truth - bench.truth[-1]) / (100 - bench.truth[-1])
    assert np.mean(np.abs(shown.usable - still_to_come) > shown.usable_bound) < 0.05


@EITHER
def test_the_time_to_empty_holds_steady_under_a_duty_cycle(model):
    bench = Bench(CELL, 95)
    end = bench.drain(np.repeat([-0.6, -0.02], [12, 108]), 2.5)
    shown = Core(model).run(bench.samples())
    rows = np.arange(300, int(0.8 * end))
    assert np.abs(shown.to_empty_min[rows] / ((end - rows) * 5 / 60) - 1).max() < 0.3


def test_the_time_to_full_includes_the_taper():
    bench = Bench(CELL, 20)
    minutes = bench.charge(1, 4.2, 0.05) * 5 / 60 - 5
    core = Core(CELL)
    core.run(bench.samples()[:61])
    assert minutes > 1.3 * (100 - bench.truth[60]) * 0.6
    assert core.whole.minutes_to_full() == pytest.approx(minutes, rel=0.2)


@pytest.mark.parametrize(("rows", "spot", "most_rms"), [(10, False, 1.5), (30, True, 3)])
def test_a_drive_that_is_read_seldom(rows, spot, most_rms):
    bench = Bench(CELL, 95, dt_s=1)
    bench.flow(pulsed(-0.4, 2 * HOUR_S))
    samples = every(bench.samples(), rows, mean_current=not spot)
    samples[:, FLAGS] = flag.SPOT_READING * spot
    shown, truth = Core(CELL).run(samples), bench.truth[::rows]
    assert shown.rms(truth) < most_rms
    assert shown.outside(truth).mean() < 0.05
    assert not (shown.status & flag.RESTARTED).any()


def test_a_node_that_sleeps_at_a_stated_current():
    bench = Bench(CELL, 90, dt_s=10)
    bench.flow(np.tile(np.repeat([-0.0002, -0.25], [59, 1]), 900))
    samples = bench.samples()[::60]
    sleeps = np.tile([590_000, round(-200 * CELL.capacity_ah)], (len(samples), 1))
    shown = Core(CELL).run(samples, sleeps)
    assert shown.rms(bench.truth[::60]) < 1.5
    assert shown.outside(bench.truth[::60]).mean() < 0.05


def test_bursts_that_fall_between_the_samples_are_found_from_the_voltage():
    bench = Bench(CELL, 95, dt_s=20)
    bench.flow(np.tile(np.repeat([-0.1, -0.001], [1, 29]), 1000))
    shown = Core(CELL).run(every(bench.samples(), 30, mean_current=False))
    assert shown.rms(bench.truth[::30]) < 2
    assert shown.outside(bench.truth[::30]).mean() < 0.05


@pytest.mark.parametrize("model", [exact("lifepo4"), load_model("lifepo4")], ids=["fitted", "label"])
def test_a_solar_lifepo4_cell_that_never_fills_keeps_an_honest_bound(model):
    bench = Bench(exact("lifepo4"), 100, dt_s=600)
    bench.flow([-0.02] * 90 + ([-0.015] * 96 + [0.03] * 48) * 20)
    shown = Core(model).run(bench.samples(offset_a=0.0004 * model.capacity_ah))
    assert shown.outside(bench.truth).mean() < 0.05


def test_a_divider_that_reads_one_percent_high_is_found_at_the_end_of_a_charge():
    bench = Bench(CELL, 60)
    bench.charge(0.5, 4.2, 0.02)
    rested = bench.rest(1800)
    bench.flow(pulsed(-0.4, 2 * HOUR_S, 5))
    samples = bench.samples()
    samples[:, CELL_UV] = samples[:, CELL_UV] * 1.01
    shown = Core(CELL).run(samples)
    assert np.abs(shown.soc - bench.truth)[rested:].max() < 3
    assert shown.outside(bench.truth)[rested:].mean() < 0.15


def test_a_protection_board_that_shows_no_voltage_until_a_charge_begins():
    bench = Bench(CELL, 30)
    tripped = bench.drain([-0.5], 2.6)
    woken = bench.rest(2 * HOUR_S)
    bench.charge(0.5, 4.2, 0.05)
    samples = bench.samples()
    samples[tripped + 1 : woken + 1, CELL_UV] = 0
    shown = Core(CELL).run(samples)
    assert (shown.status[tripped + 1 : woken + 1] & flag.VOLTAGE_FAULT).all()
    assert shown.rms(bench.truth) < 2
    assert shown.outside(bench.truth).mean() < 0.05

"""A cell known only by its label, and set-ups that are wrong."""

import numpy as np
import pytest
from msgspec.structs import replace

from cellgauge.model.cell import as_table
from cellgauge.model.files import load_model
from cellgauge.model.label import labelled
from cellgauge.reference import sample as flag
from core.life import CELL_UV, CURRENT_UA, FLAGS, HOUR_S, Bench, Core, exact, pulsed, steady, worn
from shortfalls import falls_short

CELL = exact("nmc")


def from_label(capacity_ah=CELL.capacity_ah):
    return labelled(load_model("li-ion"), capacity_ah=capacity_ah, empty_v=2.5)


def in_poor_holder():
    """Five times the usual resistance in all."""
    usual_ohm = sum(CELL.lookup(name, 50, 25) for name in ("r0_ohm", "r1_ohm", "r2_ohm"))
    return replace(CELL, r0_ohm=as_table(np.array(CELL.r0_ohm) + 4 * usual_ohm))


def cycled(cell, cycles, start_percent=100, full_v=4.2, empty_v=2.6):
    bench = Bench(cell, start_percent, dt_s=10)
    for _ in range(cycles):
        bench.rest(600)
        bench.drain(pulsed(-0.3, HOUR_S, 10), empty_v)
        bench.rest(1200)
        bench.charge(0.5, full_v, 0.03)
    bench.rest(600)
    return bench


@pytest.fixture(scope="module")
def four_cycles():
    bench, core = cycled(worn(CELL, 0.85, 1.5), 4), Core(from_label())
    return bench, core, core.run(bench.samples()), len(bench.truth) // 4


def test_four_cycles_narrow_the_bound_by_three_tenths(four_cycles):
    _, _, shown, quarter = four_cycles
    assert shown.bound[-quarter:].mean() < 0.7 * shown.bound[:quarter].mean()


def test_the_bound_holds_in_the_first_discharge_of_a_cell_unlike_its_label(four_cycles):
    bench, _, shown, quarter = four_cycles
    assert not shown.outside(bench.truth)[:quarter].any()


def test_the_bound_holds_in_its_second_cycle(request, four_cycles):
    bench, _, shown, quarter = four_cycles
    falls_short(request, "for ten minutes the error is 5.4 points, and the bound 4.7")
    assert not shown.outside(bench.truth)[quarter : 2 * quarter].any()


def test_four_cycles_learn_a_cell_unlike_its_label_to_two_points(four_cycles):
    bench, _, shown, quarter = four_cycles
    assert np.abs(shown.soc - bench.truth)[-quarter:].max() < 2
    assert shown.health[-1] == pytest.approx(85, abs=2)


def test_the_gauge_closes_in_on_a_cell_unlike_its_label_and_its_bound_narrows(request, four_cycles):
    bench, core, shown, quarter = four_cycles
    errors = np.abs(shown.soc - bench.truth)
    assert not shown.outside(bench.truth)[2 * quarter :].any()
    assert errors[-quarter:].max() < errors[:quarter].max() / 4
    assert shown.bound[-quarter:].mean() < shown.bound[:quarter].mean()
    assert not (shown.status & flag.MISMATCH).any()
    falls_short(request, "3.98 cycles are counted as 4")
    assert core.gauge.cycles() == int(-np.diff(bench.truth).clip(max=0).sum() / 100) == 3


@pytest.mark.parametrize("c_rate", [0.1, 0.4])
def test_the_bound_holds_on_the_flat_of_a_lifepo4_cell_that_holds_less_than_its_label(c_rate):
    cell = exact("lifepo4")
    bench = Bench(worn(cell, 0.85, 1.3), 100, dt_s=30)
    bench.rest(600)
    bench.drain([-c_rate], 2.8)
    shown = Core(labelled(load_model("lifepo4"), capacity_ah=cell.capacity_ah)).run(bench.samples())
    assert shown.outside(bench.truth).mean() < 0.05


def test_what_was_learned_outlasts_a_loss_of_power_and_a_charge_meanwhile():
    cell, before = worn(CELL, 0.85, 1.5), Core(from_label())
    learned = before.run(cycled(cell, 3).samples()).health[-1]
    after, bench = Core(from_label()), Bench(cell, 55)
    after.gauge.recall(before.gauge.memory())
    assert after.gauge.recall_learned(before.gauge.learned())
    bench.rest(60)
    shown = after.run(bench.samples())
    assert shown.status[0] & flag.RESTARTED
    assert shown.health[-1] == pytest.approx(learned, abs=0.5)
    assert after.gauge.cycles() == before.gauge.cycles() > 0


@pytest.mark.parametrize("model", [CELL, from_label()], ids=["fitted", "label"])
@pytest.mark.parametrize("load", [steady, pulsed])
def test_five_times_the_usual_resistance_is_measured(request, model, load):
    bench = Bench(in_poor_holder(), 90, dt_s=2)
    bench.rest(120)
    bench.flow(load(-0.2, 3 * HOUR_S, 2))
    shown = Core(model).run(bench.samples())
    assert not shown.outside(bench.truth).any()
    assert shown.status[-1] == 0
    if model is not CELL and load is steady:
        falls_short(request, "the RMS error is 5.7 points, of which the family's OCV makes 3.6 at the start")
    assert shown.rms(bench.truth) < 5


@pytest.mark.parametrize("model", [CELL, from_label()], ids=["fitted", "label"])
def test_an_implied_current_does_not_oscillate_behind_a_learned_resistance(request, model):
    if model is not CELL:
        falls_short(request, "the error reaches 5.4 points, of which 3.5 were there before")
    bench = Bench(in_poor_holder(), 90, dt_s=10)
    bench.rest(120)
    learned = bench.flow(pulsed(-0.2, HOUR_S, 10))
    bench.flow(steady(-0.2, HOUR_S, 10))
    bench.rest(HOUR_S)
    samples = bench.samples()
    samples[learned:, FLAGS] = flag.NO_CURRENT_SENSOR
    assert np.abs(Core(model).run(samples).soc - bench.truth)[learned:].max() < 5


def test_slow_ageing_is_no_mismatch():
    core = Core(from_label())
    for share in np.linspace(0, 1, 15):
        samples = cycled(worn(CELL, 1 - 0.35 * share, 1 + share), 1).samples()
        for _ in range(8):
            shown = core.run(samples[1:])
            assert not (shown.status & flag.MISMATCH).any()
    assert shown.health[-1] == pytest.approx(65, abs=3)


@pytest.mark.parametrize(
    ("cause", "cell", "capacity_ah", "voltage_gain", "current_gain"),
    [
        (flag.REVERSED_CURRENT, CELL, 2.1, 1, -1),
        (flag.WRONG_CAPACITY, CELL, 6.3, 1, 1),
        (flag.WRONG_CAPACITY, CELL, 2.1, 1, 2),
        (flag.WRONG_VOLTAGE, CELL, 2.1, 1.03, 1),
        (flag.WRONG_VOLTAGE, CELL, 2.1, 0.97, 1),
        (flag.WRONG_CHEMISTRY, exact("lifepo4", 2.1), 2.1, 1, 1),
    ],
    ids=["reversed", "label x3", "shunt x2", "3% high", "3% low", "lifepo4"],
)
def test_a_wrong_set_up_is_flagged_and_its_cause_is_named(
    cause, cell, capacity_ah, voltage_gain, current_gain
):
    bench = cycled(cell, 2, full_v=cell.full_voltage_v)
    samples = bench.samples()
    samples[:, CELL_UV] = samples[:, CELL_UV] * voltage_gain
    samples[:, CURRENT_UA] *= current_gain
    shown = Core(from_label(capacity_ah)).run(samples)
    flagged = shown.status & flag.MISMATCH > 0
    assert flagged.any()
    assert np.bincount(shown.cause[flagged]).argmax() == cause
    assert np.median(shown.bound[flagged]) > 20


@pytest.mark.parametrize("flags", [0, flag.ONE_WAY_SENSOR])
@pytest.mark.parametrize(
    "model", [CELL, from_label(), load_model("nmc")], ids=["fitted", "label", "built-in"]
)
@pytest.mark.parametrize(
    ("c_rate", "hours", "read_share"),
    [
        (1, 0.6, 0),
        (0.5, 0.1, 0),
        (0.1, 5, 0),
        (0.02, 20, 0),
        (-0.3, 0.7, 0),
        (-0.3, 0.7, -1),
        (0.3, 1.5, 0.3),
    ],
)
def test_after_twenty_minutes_at_rest_the_truth_is_inside_the_bound(model, flags, c_rate, hours, read_share):
    bench = Bench(CELL, 60, dt_s=10)
    begun = bench.flow(pulsed(-0.3, HOUR_S / 2, 10))
    ended = bench.flow(steady(c_rate, hours * HOUR_S, 10))
    bench.rest(2 * HOUR_S)
    samples = bench.samples()
    samples[begun + 1 :, CURRENT_UA] = samples[begun + 1 :, CURRENT_UA] * read_share
    samples[:, FLAGS] = flags
    assert not Core(model).run(samples).outside(bench.truth)[ended + 120 :].any()


@pytest.mark.parametrize("c_rate", [0.05, 0.5])
def test_with_no_current_sensor_the_bound_is_honest(c_rate):
    bench = Bench(CELL, 95, dt_s=10)
    bench.drain([-c_rate], 3.0)
    bench.rest(HOUR_S)
    bench.charge(c_rate, 4.2, 0.03)
    samples = bench.samples()
    samples[:, FLAGS] = flag.NO_CURRENT_SENSOR
    shown = Core(from_label()).run(samples)
    assert shown.rms(bench.truth) < 10
    assert shown.outside(bench.truth).mean() < 0.05
    assert not (shown.status & flag.MISMATCH).any()

"""Virtual packs with a weak cell or a loose wire, through the public API."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import cellgauge
from cellgauge.report.history_plot import history_figure
from methods.synthetic import rms
from packs.virtual import LI_ION, LIFEPO4, bike, extremes_only, gauged, life, stepped, van, with_fault


@pytest.mark.parametrize(("pack", "weakest", "weakness"), [(bike, 7, "worn"), (van, 3, "behind")])
def test_the_first_cell_to_fill_or_empty_sets_the_usable_charge(pack, weakest, weakness):
    truth, found = pack(), gauged(pack)
    usable = found.usable_percent[truth.last_full :]
    assert usable[0] >= 97
    assert usable[-1] == 0
    assert rms(usable - truth.usable_percent) < 3
    assert rms(found.usable_wh[truth.last_full :] - truth.usable_wh) < 0.03 * truth.usable_wh[0]
    assert not any("fault" in names for names in found.flags)
    assert (found.weakest_cell[-1], found.summary.weakest_cell) == (weakest, weakest)
    assert found.summary.weakness == weakness
    assert found.summary.stranded_ah == pytest.approx(truth.stranded_ah, rel=0.35)


@pytest.mark.parametrize(
    ("model", "shares", "socs_percent", "weakness"),
    [
        (LI_ION, [1, 1, 1], [90, 75, 90], "behind"),
        (LI_ION, [1, 0.99, 1], [90, 89, 91], "matched"),
        (LIFEPO4, [1, 0.8, 1], [90, 90, 90], "worn"),
        (LIFEPO4, [1, 0.99, 1], [90, 89, 91], "matched"),
    ],
    ids=["li-ion behind", "li-ion matched", "lifepo4 worn", "lifepo4 matched"],
)
def test_a_cell_that_is_behind_is_told_from_one_that_is_worn(model, shares, socs_percent, weakness):
    summary = cellgauge.estimate(life(model, shares, socs_percent).log, model).summary
    assert (summary.weakest_cell, summary.weakness) == (2, weakness)


def test_a_cell_that_has_been_balanced_is_never_called_worn():
    log = life(LI_ION, [1, 1], [90, 75], balanced_after=0).log
    said = [reading.weakness for reading in stepped(cellgauge.Gauge(LI_ION, series=2), log)]
    assert list(dict.fromkeys(said)) == [None, "behind", "matched"]


def test_the_first_discharge_already_allows_for_a_cell_that_is_behind():
    truth, gauge = life(LI_ION, [1, 1, 1], [90, 75, 90], cycles=1), cellgauge.Gauge(LI_ION, series=3)
    readings = stepped(gauge, truth.log, slice(truth.last_full, None))
    drawn_ah = truth.log.charge_ah[truth.last_full] - truth.log.charge_ah[-1]
    assert drawn_ah < 0.87 * LI_ION.capacity_ah
    assert readings[0].remaining_ah == pytest.approx(drawn_ah, rel=0.06)
    assert rms([reading.usable_wh for reading in readings] - truth.usable_wh) < 0.06 * truth.usable_wh[0]


@pytest.mark.parametrize("model", [LI_ION, LIFEPO4], ids=["li-ion", "lifepo4"])
def test_the_first_discharge_gives_the_stranded_charge_and_the_next_starts_with_what_is_left(model):
    first, both = (life(model, [1, 1], [90, 70], cycles) for cycles in (1, 2))
    readings = stepped(cellgauge.Gauge(model, series=2), both.log, slice(both.last_full + 1))
    assert readings[len(first.log) - 1].stranded_ah == pytest.approx(first.stranded_ah, rel=0.35)
    drawn_ah = both.log.charge_ah[both.last_full] - both.log.charge_ah[-1]
    assert readings[-1].remaining_ah == pytest.approx(drawn_ah, rel=0.12)


@pytest.mark.slow
@pytest.mark.parametrize("model", [LI_ION, LIFEPO4], ids=["li-ion", "lifepo4"])
@pytest.mark.parametrize(
    ("shares", "socs_percent", "balanced_after", "weakness"),
    [([1, 0.5], [60, 60], None, "worn"), ([1, 1], [60, 40], 1, "matched")],
    ids=["a cell of half the capacity", "just balanced"],
)
def test_a_great_change_of_capacity_is_learned(model, shares, socs_percent, balanced_after, weakness):
    truth = life(model, shares, socs_percent, 4, balanced_after)
    found = cellgauge.estimate(truth.log, model)
    assert rms(found.usable_percent[truth.last_full :] - truth.usable_percent) < 3
    assert found.usable_wh[truth.last_full] == pytest.approx(truth.usable_wh[0], rel=0.07)
    assert found.summary.weakness == weakness
    assert found.summary.stranded_ah == pytest.approx(truth.stranded_ah, abs=0.1 * model.capacity_ah)


def test_a_discharge_alone_names_the_cell_and_gives_no_verdict():
    truth = bike()
    summary = cellgauge.estimate(truth.log.select(slice(truth.last_full, None)), truth.model).summary
    assert (summary.weakest_cell, summary.weakness) == (7, None)


def test_the_lowest_and_the_highest_cell_give_the_same_charge():
    found, whole = cellgauge.estimate(extremes_only(van().log), LIFEPO4), gauged(van)
    np.testing.assert_array_equal(found.usable_percent, whole.usable_percent)
    np.testing.assert_array_equal(found.usable_wh, whole.usable_wh)
    assert found.weakest_cell is None
    assert found.summary == replace(whole.summary, weakest_cell=None, weakness=None)


def test_extremes_may_come_in_either_order_and_without_a_total():
    reading = cellgauge.Gauge(LI_ION, series=10).step_extremes(1, 3.8, 3.7, -2)
    assert (reading.flags, reading.spread_v, reading.power_w) == ((), 0.1, -75)
    assert cellgauge.Gauge(LI_ION, series=10).step_extremes(1, 3.7, 3.8, -2, total_v=37.9).power_w == -75.8
    missing = cellgauge.Gauge(LI_ION, series=10).step_extremes(1, None, 3.8, -2)
    assert (missing.flags, missing.faulty_cell) == (("voltage_fault", "cell_fault"), None)


def test_with_the_total_alone_a_pack_is_its_average_cell():
    log, one, four = van().log.select(slice(80)), cellgauge.Gauge(LIFEPO4), cellgauge.Gauge(LIFEPO4, series=4)
    for dt_s, volts, amps in zip(log.interval_s, log.voltage_v, log.current_a, strict=True):
        cell, pack = one.step(dt_s, volts / 4, amps), four.step(dt_s, volts, amps)
        assert (pack.usable_percent, pack.weakest_cell) == (cell.usable_percent, None)
        assert pack.usable_wh == pytest.approx(4 * cell.usable_wh, abs=0.005)
    assert (pack.in_wh, pack.highest_voltage_v) == pytest.approx((4 * cell.in_wh, 4 * cell.highest_voltage_v))


@pytest.mark.parametrize("volts", [np.nan, 0, 65.535, 2.6, 4.6])
def test_a_cell_that_is_misread_is_named_and_the_charge_is_counted(volts):
    truth = bike()
    log = truth.log.select(slice(truth.last_full, truth.last_full + 80))
    sound, found = (cellgauge.estimate(it, LI_ION) for it in (log, with_fault(log, 5, slice(30, 60), volts)))
    assert [row for row, names in enumerate(found.flags) if "cell_fault" in names] == list(range(30, 60))
    assert np.abs(found.usable_percent - sound.usable_percent).max() < 5
    assert not any("restarted" in names for names in found.flags)
    assert np.isnan(found.power_w[30:60]).all()
    assert found.summary.out_wh == pytest.approx(sound.summary.out_wh, rel=0.02)
    assert found.summary.lowest_voltage_v == sound.summary.lowest_voltage_v
    assert found.summary.weakest_cell != 5 or sound.summary.weakest_cell == 5
    assert "cell 5 is missing or impossible in 30 row(s), first at" in found.notes[0]


def test_a_loose_wire_does_not_empty_a_full_pack_on_its_charger():
    gauge = cellgauge.Gauge(LI_ION, series=3)
    before = gauge.step_cells(1, [4.19] * 3, 0.1)
    after = [gauge.step_cells(60, [4.19, 2.7, 4.19], 0.01) for _ in range(60)][-1]
    assert after.faulty_cell == 2
    assert after.usable_percent >= before.usable_percent - 1
    assert gauge.step_cells(60, [4.19] * 3, 0).faulty_cell is None


def test_a_cell_that_ran_down_in_a_long_sleep_is_believed():
    gauge = cellgauge.Gauge(LI_ION, series=3)
    gauge.step_cells(1, [3.9] * 3, 0)
    gauge.sleep(20 * 86400, 0)
    last = [gauge.step_cells(60, [3.9, 3.2, 3.9], 0) for _ in range(30)][-1]
    assert (last.faulty_cell, last.weakest_cell) == (None, 2)


def test_a_pack_that_cannot_be_gauged_is_refused_with_the_reason():
    log = van().log.select(slice(20))
    too_many = replace(log, cell_voltages_v=np.tile(log.cell_voltages_v, 7))
    for refused, reason in [
        (lambda: cellgauge.estimate(with_fault(log, 4, slice(None), 0), LIFEPO4), "that of cell 4"),
        (lambda: cellgauge.estimate(too_many, LIFEPO4), "up to 24 cells in series, not 28"),
        (lambda: cellgauge.estimate(log, LIFEPO4, filter="coulomb"), "pack of 4 cells"),
        (lambda: cellgauge.Gauge(LIFEPO4, series=25), "series must be"),
        (lambda: cellgauge.Gauge(LIFEPO4, series=4.0), "series must be"),
        (lambda: cellgauge.Gauge(LIFEPO4).step_cells(1, [3.3] * 4, 0), "4 voltages, but .* series=1"),
        (lambda: cellgauge.Gauge(LIFEPO4).step_cells(1, 3.3, 0), "list of volts"),
        (lambda: cellgauge.Gauge(LIFEPO4).step_cells(1, ["3.3"], 0), "must be a number"),
    ]:
        with pytest.raises(cellgauge.CellGaugeError, match=reason):
            refused()


def test_stepping_gives_what_estimate_gives_and_outlasts_a_restart():
    log, gauge = van().log, cellgauge.Gauge(LIFEPO4, series=4)
    readings = stepped(gauge, log, slice(400))
    gauge = pickle.loads(pickle.dumps(gauge))
    readings += stepped(gauge, log, slice(400, None))
    whole = gauged(van)
    for name in ("usable_percent", "usable_wh", "power_w", "to_full_min", "weakest_cell"):
        np.testing.assert_array_equal(
            np.array([getattr(r, name) for r in readings], float), getattr(whole, name)
        )
    assert vars(whole.summary).items() <= vars(readings[-1]).items()

    anew = cellgauge.Gauge(LIFEPO4, series=4)
    anew.restore(gauge.save())
    anew.restore_records(gauge.save_records())
    after = anew.step_cells(0, [3.2, 3.2, 2.9, 3.2], 0)
    assert (after.weakest_cell, after.weakness, after.out_wh) == (3, "behind", whole.summary.out_wh)
    anew.forget()
    after = anew.step_cells(0, [3.3] * 4, 0)
    assert (after.stranded_ah, after.weakness, after.out_wh) == (None, None, whole.summary.out_wh)


def test_the_picture_shows_the_cells_and_their_spread():
    log = with_fault(van().log, 1, slice(10, 12), 65.535)
    panels = {axes.get_title(loc="left"): axes for axes in history_figure(log, {}).axes}
    cells, spread = panels["Cell voltages / V"], panels["Spread, highest cell less lowest / mV"]
    assert len(cells.lines) == 4
    assert "cell 3 went lowest" in [text.get_text() for text in cells.get_legend().get_texts()]
    assert np.nanmax(spread.lines[0].get_ydata()) == pytest.approx(
        1000 * np.ptp(van().log.cell_voltages_v, axis=1).max()
    )

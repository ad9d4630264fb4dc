"""The bound covers a weak cell that the voltages cannot yet show, and narrows once they have."""

import numpy as np
import pytest

import cellgauge
from packs.virtual import LI_ION, LIFEPO4, extremes_only, gauged, life, stepped, van


@pytest.mark.parametrize(
    ("model", "shares", "socs_percent"),
    [
        (LIFEPO4, [1, 0.8], [99, 99]),
        (LIFEPO4, [1, 0.55], [90, 82]),
        (LIFEPO4, [1, 1], [90, 60]),
        (LI_ION, [1, 0.55], [90, 82]),
    ],
    ids=["lifepo4 worn", "lifepo4 badly worn", "lifepo4 far behind", "li-ion badly worn"],
)
def test_the_first_discharge_is_inside_the_bound(model, shares, socs_percent):
    truth = life(model, shares, socs_percent, cycles=1)
    for log in (truth.log, extremes_only(truth.log)):
        found = cellgauge.estimate(log, model)
        off = np.abs(found.usable_percent[truth.last_full :] - truth.usable_percent)
        assert np.mean(off > found.bound_percent[truth.last_full :]) < 0.02


def test_the_bound_is_narrow_once_the_pack_has_been_to_both_ends():
    truth = van()
    total_only = cellgauge.Log(truth.log.time_s, truth.log.voltage_v / 4, truth.log.current_a)
    pack, cell = (
        found.bound_percent[truth.last_full :]
        for found in (gauged(van), cellgauge.estimate(total_only, LIFEPO4))
    )
    assert pack.mean() < cell.mean() + 1
    assert pack.max() < 0.5 * gauged(van).bound_percent[: truth.last_full].max()


def test_the_doubt_outlasts_a_restart_and_comes_back_after_months():
    truth = life(LIFEPO4, [1, 1], [90, 90], cycles=2)
    full, halfway = truth.last_full, (truth.last_full + len(truth.log)) // 2
    known = cellgauge.Gauge(LIFEPO4, series=2)
    stepped(known, truth.log, slice(full))

    def bound_halfway(days_stored, with_records=True):
        gauge = cellgauge.Gauge(LIFEPO4, series=2)
        gauge.resume(known.save())
        if with_records:
            gauge.restore_records(known.save_records())
        for _ in range(days_stored // 20):
            gauge.sleep(20 * 86400, 0)
        stepped(gauge, truth.log, slice(full - 30, full))
        return stepped(gauge, truth.log, slice(full, halfway))[-1].bound_percent

    lately = bound_halfway(0)
    assert bound_halfway(0, with_records=False) > lately + 8
    assert bound_halfway(240) > lately + 8


def test_the_doubt_grows_from_a_charge_that_was_set():
    truth, gauge = life(LIFEPO4, [1, 0.7], [99, 99], cycles=1), cellgauge.Gauge(LIFEPO4, series=2)
    gauge.step_cells(1, [3.28, 3.28], 0)
    gauge.set_soc(100)
    first = truth.last_full + 1
    readings = stepped(gauge, truth.log, slice(first, None))
    off = np.abs([reading.usable_percent for reading in readings] - truth.usable_percent[1:])
    assert np.mean(off > [reading.bound_percent for reading in readings]) < 0.02


def test_a_mismatch_in_an_uneven_pack_is_put_down_to_its_cells():
    notes = cellgauge.estimate(life(LI_ION, [1, 0.5], [90, 80]).log, LI_ION).notes
    assert "The cells are uneven" in notes[-1]


def test_a_van_unlike_its_family(shared):
    """Its third cell is 15 points, or 42 Ah, behind."""
    model = cellgauge.labelled(LIFEPO4, capacity_ah=280, full_v=3.65, empty_v=2.5)
    summary = cellgauge.estimate(cellgauge.read_log(shared / "packs/van_4s_unbalanced.csv"), model).summary
    assert (summary.weakest_cell, summary.weakness) == (3, "behind")
    assert summary.stranded_ah == pytest.approx(42, rel=0.2)

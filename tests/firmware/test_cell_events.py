from itertools import pairwise

import pytest

from cellgauge.device import control
from cellgauge.sim.cell import ModelCell
from cellgauge.sim.loads import pulses
from shortfalls import falls_short
from workbench import ACS712, GUARDED, NMC, SHUNT, calibrated


@pytest.mark.parametrize(
    ("board", "before", "after"), [(SHUNT, 30, 90), (ACS712, 85, 25)], ids=["shunt", "acs712"]
)
def test_a_swapped_cell_is_within_three_points_in_two_minutes(request, start, board, before, after):
    if board is ACS712:
        falls_short(request, "a start is drawn towards the middle, here by 3.1 points")
    bench = calibrated(start(board, before))
    bench.run(130)
    bench.rig.forced_v["A1"] = 0.0
    bench.run(3)
    bench.source.cell = ModelCell(NMC, after)
    bench.rig.forced_v.clear()
    bench.run(120)
    assert abs(bench.error) < 3
    assert abs(bench.last.shown_centi_percent / 100 - bench.source.soc_percent) < 3


@pytest.mark.parametrize(
    ("board", "pin", "volts", "flag"),
    [
        (SHUNT, "A1", [0.0], "voltage_fault"),
        (SHUNT, "A1", [5.0], "voltage_fault"),
        (SHUNT, "A0", [5.0], "current_fault"),
        (ACS712, "A0", [0.0], "current_fault"),
        (ACS712, "A0", [5.0], "current_fault"),
        (ACS712, "A1", [2.1, 0.4, 4.9, 1.3, 2.6], "voltage_fault"),
        (ACS712, "A2", [5.0], "thermistor"),
        (ACS712, "A2", [0.0], "thermistor"),
    ],
)
def test_ten_seconds_of_a_bad_wire_raise_a_flag_and_move_under_half_a_point(start, board, pin, volts, flag):
    bench = start(board, amps=0)
    bench.run(5)
    bench.draw(0.5)
    bench.run(15.5)
    error = bench.error
    flagged = []
    for second in range(10):
        bench.rig.forced_v[pin] = volts[second % len(volts)]
        flagged += [flag in step.status + step.warnings for step in bench.run(1)]
        assert abs(bench.error - error) < 0.5
        assert bench.uno.lcd[1].endswith("ERR") == flagged[-1]
    assert any(flagged)
    bench.rig.forced_v.clear()
    bench.run(15)
    assert abs(bench.error - error) < 0.5
    assert bench.last.status + bench.last.warnings == ("uncalibrated",)


@pytest.mark.slow
def test_a_charge_that_the_shunt_cannot_see_is_followed(request, start):
    bench = start(SHUNT, 50, amps=0)
    bench.run(30)
    bench.source.bypass_a = NMC.capacity_ah
    charging = bench.run(420)
    bench.source.bypass_a = 0
    assert any("unseen_charge" in step.status for step in charging)
    bench.run(400)
    falls_short(request, "it shows 53.5% at a true 61.7, and is still 4.9 points low after the rest")
    assert abs(bench.error) < 3
    assert charging[-1].shown_centi_percent > 5500


@pytest.mark.slow
def test_the_sensor_is_zeroed_and_no_charge_is_counted_while_the_relay_is_open(start):
    bench = start(GUARDED, amps=0)
    offset_ua = 1e6 * NMC.capacity_ah / 100
    bench.rig.sensor_offset_a = -2 * offset_ua / 1e6
    steps = bench.run(120)
    for before, step in pairwise(steps):
        assert step.current_ua == pytest.approx(-offset_ua, abs=3000)
        assert (step.charge_uah == before.charge_uah) == step.open_circuit
    bench.run_until(lambda step: not step.open_circuit, 10)
    bench.run(0.7)
    assert abs(float(bench.uno.lcd[1][6:11])) <= 0.005  # of the pack's 0.042 A offset


def test_the_end_of_a_charge_shows_100_and_never_wraps(start):
    bench = start(ACS712, 98.5, amps=0)
    bench.run(5)
    full_v = float(NMC.open_circuit_v(100, 25)) + 0.01
    amps = 0.0
    for _ in range(300):  # a charger that holds its voltage, until the current is down to C/15
        amps = min(1.0, amps + 4 * (full_v - bench.rig.reading.cell_v))
        bench.draw(-amps)
        bench.run(1)
        if 0 < amps < NMC.capacity_ah / 15 and bench.uno.time_s > 90:
            break
    charged = len(bench.steps)
    for second in range(120):
        bench.draw(0.02 if second % 6 < 3 else -0.03)
        bench.run(1)
    assert min(step.soc_centi_percent for step in bench.steps) > 9500
    assert max(step.soc_centi_percent for step in bench.steps) <= 10_000
    assert any(step.minutes_to_full > 0 for step in bench.steps[:charged])
    assert bench.uno.lcd[0].startswith(" 100%")
    assert bench.uno.lcd[0].endswith("FULL")
    assert {round(step.shown_centi_percent / 100) for step in bench.steps[-60:]} == {100}


def test_a_flat_cell_warns_and_stays_at_zero(start):
    bench = start(ACS712, 0.5, amps=2)
    control.set_soc(bench.link, 0.5)
    steps = bench.run(40)
    assert bench.source.soc_percent < -0.5
    assert max(step.soc_centi_percent for step in steps) < 300
    assert (steps[-1].shown_centi_percent, steps[-1].minutes_to_empty) == (0, 0)
    assert "low" in steps[-1].warnings


def test_the_shown_value_moves_smoothly_and_does_not_rise_during_discharge(start):
    bench = calibrated(start(ACS712, 70))
    bench.source.load = pulses(0.3)
    bench.run(5)
    steps = []
    for _ in range(120):
        bench.source.cell.soc_percent += 0.04  # the voltage asks for corrections upwards
        steps += bench.run(1)
    assert max(after.soc_centi_percent - steps[0].soc_centi_percent for after in steps) > 20
    moves = [after.shown_centi_percent - step.shown_centi_percent for step, after in pairwise(steps)]
    assert -25 <= min(moves) <= max(moves) <= 0


def test_a_wrong_guess_is_overruled_and_the_display_glides_there(start):
    bench = start(soc=80)
    control.set_soc(bench.link, 40, trusted=False)
    steps = bench.run(40)
    assert abs(steps[-1].shown_centi_percent / 100 - bench.source.soc_percent) < 3
    assert all(abs(b.shown_centi_percent - a.shown_centi_percent) <= 200 for a, b in pairwise(steps))

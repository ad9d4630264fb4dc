"""A set-up that is wrong, and readings that only look so."""

import pytest
from msgspec.structs import replace

from cellgauge.device import live_view
from cellgauge.model.files import load_model
from cellgauge.sim.cell import ModelCell
from workbench import ACS712, INA226, LI_ION, SHUNT


@pytest.mark.slow
def test_a_reversed_sensor_is_named_on_the_lcd_and_in_monitor(start):
    backwards = replace(INA226, current=replace(INA226.current, cell_side="in-"))
    bench = start(INA226, 90, amps=2 * LI_ION.capacity_ah, model=LI_ION, wired=backwards)
    step = bench.run_until(lambda step: step.cause == "reversed_current", 900)
    bench.run(0.5)
    assert step.status[-2:] == ("mismatch", "reversed_current")
    assert bench.uno.lcd[1].endswith("REV")
    assert "Swap the current sensor's two leads" in live_view.step_facts(step)["To do"]
    assert abs(bench.error) < step.bound_centi_percent / 100


def test_a_cell_of_another_family_is_named(start):
    bench = start(INA226, amps=0.5, model=load_model("lifepo4"), cell=ModelCell(LI_ION, 95))
    bench.run_until(lambda step: not step.status, 300)  # until then the voltage is beyond any such cell's
    bench.run_until(lambda step: step.cause == "wrong_chemistry", 120)  # two of the filter's windows
    bench.run(0.5)
    assert bench.uno.lcd[1].endswith("TYP")


@pytest.mark.parametrize("zero_error_v", [0.002, -0.002])
def test_a_hall_sensor_that_is_2_mv_off_shows_no_charge_at_rest(start, zero_error_v):
    bench = start(ACS712, 60, amps=0)
    bench.rig.sensor_offset_a = zero_error_v / ACS712.current.slope_v_per_a
    for _ in range(90):
        bench.run(1)
        assert "CHG" not in bench.uno.lcd[1]
    assert bench.last.current_ua / 1e6 == pytest.approx(bench.rig.sensor_offset_a, abs=0.003)


@pytest.mark.parametrize("exact", [False, True], ids=["family", "exact model"])
@pytest.mark.parametrize("board", [SHUNT, ACS712], ids=["shunt", "acs712"])
@pytest.mark.slow
def test_uncalibrated_on_a_low_rail_the_bound_covers_the_truth(start, board, exact):
    bench = start(board, 50, **({} if exact else {"model": LI_ION}))
    bench.uno.vcc_v = 4.85
    for _ in range(24):
        step = bench.run(5)[-1]
        assert abs(bench.error) < step.bound_centi_percent / 100
    assert step.cell_uv / 1e6 > bench.rig.reading.cell_v + 0.1
    assert "uncalibrated" in step.warnings

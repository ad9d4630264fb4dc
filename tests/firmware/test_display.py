import re

import pytest

from cellgauge.codegen.constants import quantise
from cellgauge.device.twin import Twin
from cellgauge.sim.cell import ModelCell
from workbench import ACS712, GUARDED, NMC, SHUNT

GAUGE = re.compile(r"[78]\d\.\d% \+-[ \d][.\d]\d 3h\d\d\n7\.\d\dV -0\.50A CAL")


def shows_the_gauge(bench):
    return GAUGE.fullmatch("\n".join(bench.uno.lcd))


@pytest.mark.parametrize("address", [0x27, 0x3F])
def test_the_lcd_shows_soc_bound_time_volts_and_amps_at_either_address(start, address):
    bench = start(lcd_address=address)
    step = bench.run(3.8)[-1]
    upper, lower = bench.uno.lcd
    assert shows_the_gauge(bench), bench.uno.lcd
    assert float(upper[:4]) == pytest.approx(step.shown_centi_percent / 100, abs=0.051)
    twin = Twin(quantise(NMC), bench.transcript.rows[0].state)
    for taken in bench.steps:
        twin.step(taken)
    assert twin.gauge.usable_bound_centi_percent() > step.bound_centi_percent
    assert float(upper[8:11]) == pytest.approx(twin.gauge.usable_bound_centi_percent() / 100, abs=0.6)
    assert 60 * int(upper[12]) + int(upper[14:]) == step.minutes_to_empty
    assert step.minutes_to_empty == pytest.approx(60 * 0.8 * NMC.capacity_ah / 0.5, rel=0.04)
    assert float(lower[:4]) == pytest.approx(2 * bench.rig.reading.cell_v, abs=0.011)


@pytest.mark.parametrize(("board", "amps"), [(SHUNT, 0.5), (GUARDED, -1.5)])
def test_the_packs_watts_take_turns_with_its_amps(start, board, amps):
    bench = start(board, 50, amps)
    bench.run(9.8)
    lower = bench.uno.lcd[1]
    assert lower[11] == "W"
    assert float(lower[6:11]) == pytest.approx(-amps * float(lower[:4]), rel=0.02)
    bench.run(3)
    assert bench.uno.lcd[1][11] == "A"


def test_the_telemetry_has_one_cells_watts(start):
    bench = start()
    bench.run(3.8)
    v, i, w = map(float, re.findall(rb" v=(\S+) i=(\S+) w=(\S+) ", bench.read())[-1])
    assert w == pytest.approx(v * i, abs=1e-5)
    assert w == pytest.approx(-0.5 * bench.rig.reading.cell_v, rel=0.02)


@pytest.mark.parametrize(
    ("board", "soc", "amps", "ending"),
    [
        (ACS712, 3, 1.0, r" +\d+m\n3\.\d\dV -1\.00A LOW"),
        (ACS712, 50, -0.08, r" 1\dh\n3\.\d\dV 0\.0[78]\dA CHG"),
        (ACS712, 90, 0.01, r" +\d+d\n4\.\d\dV -0\.01A CAL"),
        (GUARDED, 50, 1.5, r" 1h\d\d\n3\.\d\dV -1\.50A CAL"),
    ],
)
def test_times_and_warnings_fit_the_lcd(start, board, soc, amps, ending):
    bench = start(board, soc, amps)
    bench.run(4.8)
    assert re.search(ending + "$", "\n".join(bench.uno.lcd))


@pytest.mark.parametrize(
    ("fault", "mend"),
    [
        (lambda uno: uno.plug_lcd(None), lambda uno: uno.plug_lcd(0x3F)),
        (lambda uno: uno.hold_bus(), lambda uno: (uno.hold_bus(0), uno.garble_lcd())),
        (lambda uno: (uno.hold_bus(clocks=7), uno.garble_lcd()), lambda uno: None),
        (lambda uno: uno.garble_lcd(), lambda uno: None),
    ],
    ids=["absent", "bus held low", "bus held until clocked", "garbled"],
)
@pytest.mark.parametrize("moment_s", [3.19, 2.9], ids=["while drawing", "between frames"])
def test_a_failing_lcd_delays_no_step_and_recovers(start, fault, mend, moment_s):
    bench = start()
    bench.run(moment_s)
    fault(bench.uno)
    steps = bench.run(4)
    mend(bench.uno)
    steps += bench.run(5)
    assert [step.dt_ms for step in steps] == [1000] * 9
    assert bench.uno.resets == 1
    bench.run(12.8 - bench.uno.time_s)  # to the end of a frame
    assert shows_the_gauge(bench), bench.uno.lcd


@pytest.mark.parametrize("temperature_c", [-20, 60])
def test_the_thermistor_is_read(start, temperature_c):
    bench = start(ACS712, cell=ModelCell(NMC, 80, temperature_c))
    assert bench.run(2.5)[-1].temperature_centi_c / 100 == pytest.approx(temperature_c, abs=0.15)


def test_setting_the_lcd_up_afresh_does_not_make_it_blink(start):
    bench = start()
    bench.run(13.8)
    assert shows_the_gauge(bench), bench.uno.lcd
    assert bench.uno.lcd_blinks == 0

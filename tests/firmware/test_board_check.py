"""`board check` against each wiring mistake, made on the simulated Uno."""

import re

import pytest
from msgspec.structs import replace

from cellgauge.device.known_models import remember
from cellgauge.device.wiring_check import check_wiring
from cellgauge.model.board import PRESET_NAMES, load_board
from workbench import ACS712, INA226, SHUNT, active_low

INA219 = load_board("ina219")


def changes(bench):
    return {found.part: found.detail for found in check_wiring(bench.link) if found.outcome == "CHANGE"}


def rewire(**sections):
    def do(bench):
        board = bench.rig.board
        parts = {name: replace(getattr(board, name), **fields) for name, fields in sections.items()}
        bench.rig.board = replace(board, **parts)

    return do


def force(pin, volts):
    return lambda bench: bench.rig.forced_v.update({pin: volts})


@pytest.mark.parametrize("preset", PRESET_NAMES)
@pytest.mark.slow
def test_sound_wiring_passes_and_the_load_is_put_back(start, preset):
    board = load_board(preset)
    bench = start(board)
    remember(bench.model)
    found = {finding.part: finding.outcome for finding in check_wiring(bench.link)}
    sensed = board.current.sensor != "none"
    present = {"Sensor": sensed, "Voltage": True, "Current": sensed, "Relay": board.relay}
    present |= {"Thermistor": board.thermistor, "LCD": True}
    if preset == "shunt":
        assert found.pop("Cell") == "warning"
    assert list(found.items()) == [(part, "ok" if has else "not checked") for part, has in present.items()]
    bench.run(2)
    assert bench.rig.connected


MISTAKES = {
    "no chip": (INA226, lambda bench: bench.uno.plug_chip(None), "Sensor", "no INA226 answers.*SDA"),
    "other address": (INA226, lambda bench: bench.uno.plug_chip("ina226", 0x41), "Sensor", "current.address"),
    "other chip": (INA226, lambda bench: bench.uno.plug_chip("ina219", 0x40), "Sensor", "current.sensor"),
    "VBUS unwired": (INA226, force("VBUS", 0), "Voltage", "reaches VBUS"),
    "13 cells": (INA226, force("VBUS", 54.6), "Voltage", "above the 36 V.*pack now.*INA228"),
    "wrong divider": (SHUNT, rewire(voltage={"top_ohm": 3300}), "Voltage", "voltage.top_ohm"),
    "no lower resistor": (SHUNT, force("A1", 5), "Voltage", "Disconnect the pack now"),
    "chip reversed": (INA226, rewire(current={"cell_side": "in-"}), "Current", "current.cell_side"),
    "reversed, no relay": (INA219, rewire(current={"cell_side": "in-"}), "Current", "sign is reversed"),
    "hall reversed": (ACS712, rewire(current={"volts_per_amp": -0.185}), "Current", "volts_per_amp"),
    "hall unpowered": (ACS712, force("A0", 0), "Sensor", "sensor's supply"),
    "shunt bypassed": (SHUNT, force("A0", 0), "Current", "passes the sensor"),
    "R100 for R010": (INA226, rewire(current={"shunt_ohm": 0.1}), "Current", "current.shunt_ohm"),
    "active low": (INA226, rewire(relay={"energised_by": "low"}), "Relay", '`energised_by` to "low"'),
    "other contact": (SHUNT, rewire(relay={"load_contact": "normally_open"}), "Relay", "normally closed"),
    "no load": (INA226, lambda bench: bench.draw(0), "Relay", "Connect a load"),
    "thermistor open": (INA226, force("A2", 5), "Thermistor", "near 5 V"),
    "thermistor shorted": (INA226, force("A2", 0), "Thermistor", "near 0 V"),
    "100k thermistor": (INA226, rewire(thermistor={"nominal_ohm": 100_000}), "Thermistor", "nominal_ohm"),
}


@pytest.mark.parametrize(("board", "mistake", "part", "mend"), MISTAKES.values(), ids=MISTAKES)
@pytest.mark.slow
def test_a_mistake_is_blamed_on_its_part_alone(start, board, mistake, part, mend):
    bench = start(board, amps=1)
    mistake(bench)
    found = changes(bench)
    assert list(found) == [part], found
    assert re.search(mend, found[part])
    bench.run(2)
    assert bench.rig.connected == (board.relay is None)


def test_a_welded_relay_is_told_from_an_inverted_one(start):
    bench = start(INA226)
    bench.run(1)
    bench.rig.welded = True
    assert "Unplug the load now" in changes(bench)["Relay"]


def test_a_reversed_sensor_does_not_hide_an_inverted_relay(start):
    bench = start(INA226, wired=active_low(INA226))
    rewire(current={"cell_side": "in-"})(bench)
    assert list(changes(bench)) == ["Current", "Relay"]
    assert not bench.rig.connected


@pytest.mark.slow
def test_an_uncalibrated_hall_sensors_offset_is_no_relay_fault(start):
    bench = start(replace(ACS712, relay=INA226.relay), amps=0.8)
    for offset_a in (-0.5, 0.6):
        bench.rig.sensor_offset_a = offset_a
        assert changes(bench) == {}


@pytest.mark.parametrize("inverted", [False, True])
def test_with_no_current_sensor_the_voltage_tests_the_relay(start, inverted):
    board = replace(load_board("divider"), relay=INA226.relay)
    bench = start(board, amps=1, wired=active_low(board) if inverted else board)
    assert list(changes(bench)) == ["Relay"] * inverted


def test_a_missing_display_is_mentioned_and_is_no_fault(start):
    bench = start(INA219)
    bench.uno.plug_lcd(None)
    *others, lcd = check_wiring(bench.link)
    assert (lcd.outcome, "SDA to A4" in lcd.detail) == ("not checked", True)
    assert "CHANGE" not in [finding.outcome for finding in others]

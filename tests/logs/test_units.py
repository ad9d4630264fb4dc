"""Units, signs and columns that a maker's file leaves unsaid."""

import numpy as np
import pytest

from cellgauge.cli import main
from cellgauge.errors import CellGaugeError
from cellgauge.logs import read_log, write_log
from cellgauge.logs.reader import read_log_of_cell
from logs.log_samples import (
    CURRENT_A,
    DISCHARGED_AH,
    NET_AH,
    PLAIN,
    TEMPERATURE_C,
    TIME_S,
    VOLTAGE_V,
    assert_is_the_test,
    dates,
    read_back,
    said,
)

T, V, A = TIME_S, VOLTAGE_V, CURRENT_A


def discharge(step_s, rows, amps, capacity_ah=2.5, ohm=0.1):
    """A rest, then a steady load."""
    time_s, current_a = step_s * np.arange(rows), np.where(np.arange(rows) < 5, 0, -amps)
    voltage_v = 4.1 + 0.9 * np.cumsum(current_a) * step_s / 3600 / capacity_ah + ohm * current_a
    return time_s, voltage_v.round(3), current_a


@pytest.mark.parametrize("label", ["time", "timestamp", "uptime", "ts"])
@pytest.mark.parametrize("first_ms", [812, 700_000_000, 1_700_000_000])
@pytest.mark.parametrize(("step_s", "rows"), [(0.02, 3000), (0.1, 600), (0.3, 600), (1, 600), (60, 100)])
def test_milliseconds_with_no_unit_are_never_read_as_seconds(tmp_path, label, first_ms, step_s, rows):
    time_s, voltage_v, current_a = discharge(step_s, rows, 0.5)
    columns = {label: (first_ms + 1000 * time_s).round(), "voltage": voltage_v, "current_A": current_a}
    with pytest.raises(CellGaugeError, match="--time-unit"):
        read_back(tmp_path, columns)
    assert np.ptp(read_back(tmp_path, columns, time_unit="ms").time_s) == pytest.approx(time_s[-1])


def test_milliseconds_are_doubted_with_no_current_too(tmp_path):
    with pytest.raises(CellGaugeError, match="--time-unit"):
        read_back(tmp_path, {"time": 1000 * T, "voltage": V}, require_current=False)


def test_hours_with_no_unit_are_not_read_as_seconds(tmp_path):
    time_s, voltage_v, current_a = discharge(60, 280, 0.5)
    with pytest.raises(CellGaugeError, match="--time-unit"):
        read_back(tmp_path, {"time": time_s / 3600, "voltage": voltage_v, "current_A": current_a})


@pytest.mark.parametrize(("amps", "ohm"), [(0.008, 0.1), (0.04, 0.3), (0.48, 0.1), (0.48, 2)])
@pytest.mark.parametrize("rows", [slice(None), slice(10, None)], ids=["from a rest", "steady"])
def test_milliamps_with_no_unit_are_never_read_as_amps(tmp_path, amps, ohm, rows):
    time_s, voltage_v, current_a = (values[rows] for values in discharge(10, 400, amps, ohm=ohm))
    with pytest.raises(CellGaugeError, match="--current-unit"):
        read_back(tmp_path, {"time_s": time_s, "voltage": voltage_v, "current": -1000 * current_a})


def test_microamps_with_no_unit_are_not_read_as_milliamps(tmp_path):
    with pytest.raises(CellGaugeError, match="--current-unit"):
        read_back(tmp_path, {"time_s": T, "voltage_now": 1e6 * V, "current_now": 1e6 * A})


@pytest.mark.parametrize("first_s", [0, 946_684_800, 1_747_000_000])
@pytest.mark.parametrize(
    "test",
    [
        (1, 600, 0.5),
        (10, 600, 0.002),
        (100, 700, 0.12),
        (300, 500, 0.05),
        (3600, 900, 0.002),
        (1, 3000, 60, 60, 0.0015),
    ],
)
def test_seconds_and_amps_with_no_unit_are_still_read(tmp_path, first_s, test):
    time_s, voltage_v, current_a = discharge(*test)
    columns = {"timestamp": first_s + time_s, "voltage": voltage_v, "current": current_a}
    log = read_back(tmp_path, columns, current_sign="charge-positive")
    np.testing.assert_array_equal([log.time_s, log.current_a], [time_s, current_a])


SETTLED = {
    "by the power": {"time_s": T, "voltage": V, "current": 1000 * A, "power_mW": 1000 * V * A},
    "by a time of day": {"Timestamp": dates("%H:%M:%S"), "time": 1000 * T, "V": V, "A": A},
    "by a counter": {"time": 1e6 * T, "V": V, "A": A, "used (mAh)": -1000 * NET_AH},
    "px4": {
        "timestamp": 7e8 + 1e6 * T,
        "voltage_v": V,
        "current_a": -A,
        "discharged_mah": 0 * T,
        "remaining": 0 * T,
    },
    "vesc across midnight": {
        "ms_today": (86_000_000 + 1000 * T) % 86_400_000,
        "input_voltage": V,
        "temp_motor": T,
        "current_motor": 3 * A,
        "current_in": -A,
        "amp_hours_used": DISCHARGED_AH,
    },
    "micros that overflow": {"micros": (4e9 + 1e6 * T) % 2**32, "V": V, "A": A},
    "a clock that learns the date": {"unix time (s)": T + 1.7e9 * (T > 60), "V": V, "A": A},
    "units that change": PLAIN | {"Current (A)": [f"{a} A" if a < 0 else f"{1000 * a} mA" for a in A]},
    "a shunt first": {"time_s": T, "shunt_mV": 100 * A, "bus_V": V, "current_mA": 1000 * A},
    "adafruit's names": {"ms": 1000 * T, "shuntvoltage": 100 * A, "busvoltage": V, "current_mA": 1000 * A},
    "longer names": {"t/s": T, "Solar panel (V)": 0 * V + 6, "My battery voltage": V, "INA current (A)": A},
}


@pytest.mark.parametrize("name", SETTLED)
def test_what_else_a_file_holds_can_settle_it(tmp_path, name):
    log = read_back(tmp_path, SETTLED[name])
    assert_is_the_test(log)
    assert log.temperature_c is None


@pytest.mark.parametrize(
    "pattern",
    [
        *("%a %b %e %H:%M:%S %Y", "%a %b %d %H:%M:%S CET %Y", "%a %d %b %H:%M:%S GMT %Y", "%b %e %H:%M:%S"),
        *("%a, %d %b %Y %H:%M:%S +0100", "%a %b %d %Y %H:%M:%S GMT+0100 (CET)", "%B %d, %Y at %I:%M:%S%p"),
        *("%Y%m%d%H%M%S", "%Y%m%dT%H%M%SZ", "%Y-%m-%d %H:%M:%S UTC"),
    ],
)
def test_dates_as_programs_print_them_are_times(tmp_path, pattern):
    assert_is_the_test(read_back(tmp_path, {"time": dates(f'"{pattern}"'), "V": V, "A": A}))


def test_a_shunts_millivolts_are_never_the_cells_voltage(tmp_path):
    for label in ("shunt_mV", "mV", "sense (mV)"):
        with pytest.raises(CellGaugeError, match="--voltage-column"):
            read_back(tmp_path, {"time_s": T, label: 100 * A, "current_mA": 1000 * A})


@pytest.mark.parametrize(
    ("label", "no", "yes"),
    [("Charging", 0, 1), ("is_charging", "False", "True"), ("Discharging", "on", "off"), ("CHRG", 1, 0)],
)
def test_a_charging_flag_signs_a_current_that_turns_round_without_a_rest(tmp_path, label, no, yes):
    rows = A != 0
    flags = [yes if amps > 0 else no for amps in A[rows]]
    columns = {"t/s": T[: rows.sum()], "U/V": V[rows], "I/A": abs(A[rows]), label: flags}
    np.testing.assert_array_equal(read_back(tmp_path, columns).current_a, A[rows])


def test_with_no_flag_a_reversal_at_one_size_of_current_is_refused(tmp_path):
    current_a = np.repeat([-0.5, 0.5], 20)
    voltage_v = 4 + 0.002 * np.cumsum(current_a) + 0.1 * current_a
    with pytest.raises(CellGaugeError, match="--mode-column"):
        read_back(tmp_path, {"t/s": T[:40], "U/V": voltage_v, "I/A": abs(current_a)})


def test_a_packs_log_becomes_one_cells(tmp_path, cli):
    pack = {"t/s": T, "U/V": 3 * V, "I/A": 2 * A, "Net Capacity / Ah": 2 * NET_AH}
    assert said(read_back(tmp_path, pack), "--series")
    cli("convert", tmp_path / "log.csv", "--series", 3, "--parallel", 2, "-o", tmp_path / "cell.csv")
    assert_is_the_test(read_log(tmp_path / "cell.csv"))
    with pytest.raises(CellGaugeError, match="--series cannot be '0'"):
        read_back(tmp_path, pack, series=0)


def test_the_airs_temperature_is_not_relabelled_as_the_cells(tmp_path):
    write_log(tmp_path / "out.csv", read_back(tmp_path, PLAIN | {"Ambient Temp (C)": TEMPERATURE_C}))
    assert (tmp_path / "out.csv").read_text().splitlines()[0].endswith(",Ambient Temperature / degC")
    np.testing.assert_array_equal(read_log(tmp_path / "out.csv").temperature_c, TEMPERATURE_C)
    both = read_back(tmp_path, PLAIN | {"Ambient Temp": 0 * T + 5, "Cell Temp": TEMPERATURE_C})
    assert (both.temperature_is_ambient, both.temperature_c[0]) == (False, TEMPERATURE_C[0])


def test_a_standard_log_is_read_as_it_is_however_wrong(tmp_path):
    time_s = 1000 * T + 4e6 * (T > 900)
    log = read_back(tmp_path, {"Test Time / s": time_s, "Voltage / V": 2 * V, "Current / A": -1000 * A})
    np.testing.assert_array_equal([log.time_s, log.voltage_v, log.current_a], [time_s, 2 * V, -1000 * A])


def test_running_out_of_memory_says_so(monkeypatch):
    monkeypatch.setattr("cellgauge.logs.reader.read_table", lambda *_: bytearray(2**60))
    monkeypatch.setattr("sys.argv", ["cellgauge", "convert", "log.csv", "-o", "out.csv"])
    with pytest.raises(SystemExit, match="ran out of memory"):
        main()


@pytest.mark.parametrize("rows", [slice(None), slice(10, None)], ids=["from a rest", "steady"])
@pytest.mark.parametrize(
    ("amps", "capacity_ah", "ohm"), [(60, 100, 8e-4), (60, 280, 2.5e-4), (280, 280, 2.5e-4)]
)
@pytest.mark.parametrize(("start_v", "swing_v", "series"), [(4.1, 0.9, 1), (3.3, 0.1, 1), (3.3, 0.1, 4)])
def test_a_large_cells_amps_are_read_with_a_note(
    tmp_path, rows, amps, capacity_ah, ohm, start_v, swing_v, series
):
    time_s, voltage_v, current_a = (
        v[rows] for v in discharge(10, 300, amps, capacity_ah * 0.9 / swing_v, ohm)
    )
    voltage_v = series * (voltage_v - 4.1 + start_v)
    log = read_back(tmp_path, {"time": time_s, "voltage": voltage_v, "current": current_a})
    np.testing.assert_array_equal(log.current_a, current_a)
    assert said(log, "a judgement")


@pytest.mark.parametrize("rows", [slice(None), slice(10, None)], ids=["from a rest", "steady"])
@pytest.mark.parametrize(
    ("amps", "capacity_ah", "ohm"), [(0.02, 0.3, 0.5), (0.08, 2.5, 0.25), (0.25, 1, 0.2)]
)
def test_the_capacity_tells_a_small_cells_milliamps_from_a_large_cells_amps(
    tmp_path, rows, amps, capacity_ah, ohm
):
    time_s, voltage_v, current_a = (v[rows] for v in discharge(1, 300, amps, capacity_ah, ohm))
    read_back(
        tmp_path,
        {"time": time_s, "voltage": voltage_v, "current": 1000 * current_a},
        current_sign="charge-positive",
    )
    path, told = tmp_path / "log.csv", {"current_sign": "charge-positive"}
    with pytest.raises(CellGaugeError, match=r"--current-unit mA$"):
        read_log_of_cell(path, capacity_ah, True, told)
    assert read_log_of_cell(path, 1000 * capacity_ah, True, told).current_a[-1] == -1000 * amps
    assert read_log_of_cell(path, capacity_ah, True, told | {"parallel": 1000}).current_a[-1] == -amps


def test_a_racing_cells_forty_c_is_believed(tmp_path):
    time_s, voltage_v, current_a = discharge(1, 80, 60, 1.5, 0.003)
    read_back(tmp_path, {"time_s": time_s, "voltage": voltage_v, "current": current_a})
    assert read_log_of_cell(tmp_path / "log.csv", 1.5, True, {}).current_a[-1] == -60


@pytest.mark.parametrize("command", ["estimate --model", "evaluate --model", "fit --like"])
def test_a_command_that_has_a_model_refuses_milliamps_that_pass_for_amps(tmp_path, cli, command):
    time_s, voltage_v, current_a = discharge(1, 300, 0.08, ohm=0.25)
    read_back(tmp_path, {"time": time_s, "voltage": voltage_v, "current": 1000 * current_a})
    output = tmp_path / ("out.json" if "fit" in command else "out.csv")
    refusal = cli(*command.split(), "li-ion:2.5", tmp_path / "log.csv", "-o", output, ok=False).stderr
    assert "no battery of 2.5 Ah" in refusal

import numpy as np
import pytest

from cellgauge.errors import CellGaugeError
from cellgauge.logs import SOC, SOC_BOUND, Log, read_log, write_log
from logs.log_samples import (
    CURRENT_A,
    NET_AH,
    PLAIN,
    TEMPERATURE_C,
    TIME_S,
    VOLTAGE_V,
    assert_is_the_test,
    modes,
    read_back,
    said,
    text_of,
)


def test_convert_writes_the_standard_format_and_says_what_it_inferred(tmp_path, cli):
    columns = {"t/min": TIME_S / 60, "U/mV": 1000 * VOLTAGE_V, "I/mA": -1000 * CURRENT_A}
    done = cli("convert", "/dev/stdin", "-o", tmp_path / "out.csv", input=text_of(columns))
    assert "positive current discharges" in done.stderr
    assert (
        (tmp_path / "out.csv").read_text().startswith("Test Time / s,Voltage / V,Current / A\n0.0,3.9,0.0\n")
    )
    assert_is_the_test(read_log(tmp_path / "out.csv"))


def test_flags_override_every_column_and_unit_even_with_no_header(tmp_path, cli):
    columns = [-1000 * CURRENT_A, TIME_S / 3600, 1000 * VOLTAGE_V, TEMPERATURE_C + 273.15, 1000 * NET_AH]
    np.savetxt(tmp_path / "in.txt", np.column_stack(columns))
    flags = ["--current-sign", "discharge-positive"]
    units = {"current": "mA", "time": "h", "voltage": "mV", "temperature": "K", "charge": "mAh"}
    for number, (role, unit) in enumerate(units.items(), start=1):
        flags += [f"--{role}-column", number, f"--{role}-unit", unit]
    cli("convert", tmp_path / "in.txt", "-o", tmp_path / "out.csv", *flags)
    log = read_log(tmp_path / "out.csv")
    assert_is_the_test(log)
    np.testing.assert_allclose([log.temperature_c, log.net_capacity_ah], [TEMPERATURE_C, NET_AH], atol=1e-9)


def test_a_named_column_wins_over_a_recognised_one(tmp_path):
    columns = PLAIN | {"Voltage (V)": 2 * VOLTAGE_V, "Sense [mV]": 1000 * VOLTAGE_V, "Temp": TEMPERATURE_C}
    columns |= {"Current (A)": abs(CURRENT_A), "Phase": modes("dis", "off", "chg")}
    log = read_back(tmp_path, columns, voltage_column="sense", temperature_column="none", mode_column="Phase")
    assert_is_the_test(log)
    assert log.temperature_c is None
    assert said(log, "'Phase'")


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ({"time_unit": "weeks"}, "Use one of: s, ms"),
        ({"current_column": "Load"}, "one of: 'Current \\(A\\)'"),
    ],
)
def test_a_wrong_override_lists_the_right_ones(tmp_path, override, message):
    with pytest.raises(CellGaugeError, match=message):
        read_back(tmp_path, PLAIN, **override)


def test_a_refused_log_leaves_the_output_alone(tmp_path, cli):
    (tmp_path / "out.csv").write_text("earlier")
    assert (
        "missing.csv" in cli("convert", tmp_path / "missing.csv", "-o", tmp_path / "out.csv", ok=False).stderr
    )
    assert (tmp_path / "out.csv").read_text() == "earlier"


@pytest.mark.parametrize("rows", [1, 2, len(TIME_S)])
def test_an_estimate_reads_back_as_the_log_it_came_from(tmp_path, rows):
    columns = np.array([TIME_S, VOLTAGE_V, CURRENT_A, 0 * TIME_S, NET_AH - 1])[:, :rows]
    others = (SOC, SOC_BOUND, "Model Voltage / V", "Capacity / Ah", "Time to Empty / s", "Status")
    write_log(tmp_path / "soc.csv", Log(*columns), {name: np.arange(rows) for name in others})
    log = read_log(tmp_path / "soc.csv")
    read = [log.time_s, log.voltage_v, log.current_a, log.temperature_c, log.net_capacity_ah]
    np.testing.assert_allclose(read, columns, atol=1e-11)
    assert log.notes == ()


def test_a_voltage_alone_is_converted_unless_some_column_could_be_the_current(tmp_path, cli):
    def convert(columns, *flags, ok=True):
        (tmp_path / "in.csv").write_text(text_of({"time_s": TIME_S, "voltage_V": VOLTAGE_V} | columns))
        return cli("convert", "in.csv", "-o", "out.csv", *flags, cwd=tmp_path, ok=ok).stderr

    assert "--current-column one of: 'x'" in convert({"x": CURRENT_A}, ok=False)
    for words in ([{}], [{"x": CURRENT_A}, "--current-column", "none"]):
        convert(*words)
        log = read_log(tmp_path / "out.csv", require_current=False)
        assert (log.has_current, list(log.voltage_v)) == (False, list(VOLTAGE_V))


def test_of_two_nameless_voltages_the_one_like_a_cells_is_offered(tmp_path, cli):
    solar_v = 17 + 0.3 * (TIME_S % 7)
    columns = {"time_s": TIME_S, "Voltage 1 (V)": solar_v, "Voltage 2 (V)": VOLTAGE_V, "I (A)": CURRENT_A}
    (tmp_path / "in.csv").write_text(text_of(columns))
    refusal = cli("convert", "in.csv", "-o", "out.csv", cwd=tmp_path, ok=False).stderr
    assert refusal.endswith("--voltage-column 'Voltage 2 (V)'\n")

"""Logs of a pack that hold its cells' own voltages."""

import json

import numpy as np
import pytest

import cellgauge
from cellgauge.errors import CellGaugeError
from cellgauge.logs import Log, read_log, write_log
from cellgauge.report.evaluation import evaluate
from logs.log_samples import CURRENT_A, TIME_S, VOLTAGE_V, read_back, said

CELLS_V = np.round(VOLTAGE_V[:, None] + [0, -0.08, 0.03], 4)
TOTAL_V = CELLS_V.sum(axis=1)
BASE = {"Time (s)": TIME_S, "Current (A)": CURRENT_A}
TOTAL = {"Voltage (V)": TOTAL_V}
EXTREMES = {"Min Cell Voltage (mV)": 1000 * CELLS_V[:, 1], "Max Cell Voltage (mV)": 1000 * CELLS_V[:, 2]}


def cells(pattern="V{}", values=CELLS_V, first=1):
    return {pattern.format(number): list(column) for number, column in enumerate(values.T, start=first)}


def assert_is_the_pack(log, cells_v=CELLS_V):
    np.testing.assert_allclose(log.cell_voltages_v, cells_v, atol=1e-9)
    np.testing.assert_allclose(log.voltage_v, TOTAL_V, atol=1e-9)
    np.testing.assert_allclose(log.current_a, CURRENT_A)
    assert log.series == 3


@pytest.mark.parametrize("total", [{}, TOTAL, {"Vtot": TOTAL_V}, {"Input Voltage": 0 * TOTAL_V + 24}])
@pytest.mark.parametrize(
    ("pattern", "scale", "first"),
    [
        ("Cell {} Voltage / V", 1, 1),
        ("cell{}_V", 1, 1),
        ("V{}", 1, 1),
        ("Cell {} (mV)", 1000, 1),
        ("Group {} (V)", 1, 1),
        ("B{}", 1, 1),
        ("cell{:02}", 1000, 1),
        ("voltage_cell_v[{}]", 1, 0),
        ("sensor.bms_cell_voltage_{}", 1, 1),
    ],
)
def test_cells_are_found_under_their_usual_names(tmp_path, total, pattern, scale, first):
    assert_is_the_pack(read_back(tmp_path, BASE | cells(pattern, scale * CELLS_V, first) | total))


def test_cells_are_found_among_labelled_values(tmp_path):
    rows = zip(TIME_S, CURRENT_A, *CELLS_V.T, strict=True)
    lines = ["time_s:{:g}, current_A:{:g}, cell1:{:g}, cell2:{:g}, cell3:{:g}".format(*row) for row in rows]
    assert_is_the_pack(read_back(tmp_path, lines))


def test_cells_are_found_in_a_json_list(tmp_path):
    rows = zip(TIME_S, CURRENT_A, CELLS_V.tolist(), strict=True)
    lines = [json.dumps({"time_s": s, "current_A": a, "cell_voltages": volts}) for s, a, volts in rows]
    assert_is_the_pack(read_back(tmp_path, lines))


def test_a_given_unit_is_not_applied_to_the_sum_again(tmp_path):
    assert_is_the_pack(read_back(tmp_path, BASE | cells(values=1000 * CELLS_V), voltage_unit="mV"))


def test_spare_inputs_are_no_cells_but_one_that_the_total_counts_is(tmp_path):
    spare = np.c_[CELLS_V, 0 * CELLS_V]
    assert_is_the_pack(read_back(tmp_path, BASE | cells(values=spare)))
    spare[:, 2] = 0
    assert_is_the_pack(read_back(tmp_path, BASE | TOTAL | cells(values=spare)), spare[:, :3])


def test_a_balance_leads_pins_are_subtracted(tmp_path):
    assert_is_the_pack(read_back(tmp_path, BASE | cells(values=CELLS_V.cumsum(axis=1))))


@pytest.mark.parametrize("total", [{}, TOTAL])
def test_a_missing_or_impossible_reading_keeps_its_row_and_the_total(tmp_path, total):
    columns = cells()
    columns["V1"][10:30] = [""] * 20
    columns["V2"][40], columns["V3"][41] = 0, 65.535
    log = read_back(tmp_path, BASE | total | columns)
    assert np.isnan(log.cell_voltages_v[10:30, 0]).all()
    assert (log.cell_voltages_v[40, 1], log.cell_voltages_v[41, 2]) == (0, 65.535)
    np.testing.assert_allclose(log.voltage_v, TOTAL_V, atol=0.15)


@pytest.mark.parametrize("values", [CELLS_V, 0.62 * CELLS_V[:, :2]])
def test_numbered_voltages_that_do_not_add_up_are_no_cells(tmp_path, values):
    log = read_back(tmp_path, BASE | {"Voltage": VOLTAGE_V} | cells(values=values))
    assert not log.is_pack
    assert said(log, "do not add up")
    np.testing.assert_allclose(log.voltage_v, VOLTAGE_V)


def test_the_lowest_and_highest_cell(tmp_path):
    for log in read_back(tmp_path, BASE | TOTAL | EXTREMES), read_back(tmp_path, BASE | EXTREMES, series=3):
        np.testing.assert_allclose([log.lowest_cell_v, log.highest_cell_v], CELLS_V.T[1:])
        np.testing.assert_allclose(log.voltage_v, TOTAL_V, atol=0.03)
        assert log.series == 3
    with pytest.raises(CellGaugeError, match="--series"):
        read_back(tmp_path, BASE | EXTREMES)


@pytest.mark.parametrize("own", [cells(), EXTREMES])
def test_a_pack_is_kept_by_selecting_and_writing(tmp_path, own):
    log = read_back(tmp_path, BASE | TOTAL | own)
    write_log(tmp_path / "out.csv", log.select(slice(3, None)))
    again = read_log(tmp_path / "out.csv")
    assert again.is_pack
    for name in ("voltage_v", "cell_voltages_v", "lowest_cell_v", "highest_cell_v"):
        if getattr(log, name) is not None:
            np.testing.assert_allclose(getattr(again, name), getattr(log, name)[3:])


def test_what_needs_one_cell_refuses_a_pack_and_says_how_to_get_one(tmp_path):
    pack = BASE | TOTAL | cells()
    log = read_back(tmp_path, pack)
    for use in (lambda: cellgauge.fit([log]), lambda: evaluate([log], None)):
        with pytest.raises(CellGaugeError, match=r"--voltage-column.*--series 3"):
            use()
    for flags, volts in (({"series": 3}, TOTAL_V / 3), ({"voltage_column": "V2"}, CELLS_V[:, 1])):
        one = read_back(tmp_path, pack, **flags)
        assert not one.is_pack
        np.testing.assert_allclose(one.voltage_v, volts)


def test_cells_of_the_wrong_shape_are_refused():
    with pytest.raises(CellGaugeError, match="a column for each cell"):
        Log(TIME_S, TOTAL_V, CURRENT_A, cell_voltages_v=CELLS_V.T)

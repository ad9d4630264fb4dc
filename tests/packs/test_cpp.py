"""What only the C++ pack gauge and meter have."""

import math
import subprocess
from pathlib import Path

import pytest

from cellgauge.resources import CORE_SOURCE

EXPECTED = {
    "pack.weakest_cell()": 3,
    "meter.watts()": -130,
    "meter.in_wh()": 13,
    "meter.out_wh()": 130,
    "meter.lowest_volts()": 13,
    "meter.deepest_discharge_percent() + pack.usable_percent()": 100,
    "meter.minutes_at_watts(pack, 60) / meter.usable_wh(pack)": pytest.approx(1, abs=0.01),
    "meter.minutes_at_watts(pack, 3000) * 50 / meter.usable_wh(pack)": pytest.approx(1, abs=0.1),
    "meter.minutes_at_amps(pack, 6) * 100.0 / pack.remaining_mah()": pytest.approx(1, abs=0.01),
    "meter.minutes_at_watts(pack, NAN)": -1,
    "pack.bound_percent() * 100 / pack.bound_centi_percent()": pytest.approx(1),
    "fresh.watts()": pytest.approx(math.nan, nan_ok=True),
    "fresh.highest_volts()": pytest.approx(math.nan, nan_ok=True),
    "fresh.minutes_since_full()": -1,
    "pack.faulty_cell()": 2,
    "pack.problem()": "bad cell voltage reading",
    "ends.total().cell_uv": 37_500_000,
    "ends.problem()": "none",
    "total.soc_centi_percent() - one.soc_centi_percent()": 0,
    "fresh.power_mw()": -7500,
    "none.has_estimate()": 0,
    "none.problem()": "bad count of cells",
    "uneven.problem()": "uneven cells or wrong capacity",
    "PackGauge(ends).problem()": "wrong capacity or shunt",
    "total.restore(record)": 0,
    "ends.restore(record)": 1,
    "ends.restore(record) || meter.restore(MeterRecord())": 0,
}


@pytest.mark.slow
def test_the_methods_in_plain_units(tmp_path):
    source, program = Path(__file__).with_name("plain_units.cpp"), tmp_path / "plain"
    subprocess.run(
        ["g++", "-std=gnu++11", "-Wall", "-Wextra", f"-I{CORE_SOURCE}", source, "-o", program], check=True
    )
    lines = (line.split("\t") for line in subprocess.check_output([program], text=True).splitlines())
    assert {name: text if "problem" in name else float(text) for name, text in lines} == EXPECTED

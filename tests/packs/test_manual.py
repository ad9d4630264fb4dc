"""The recipes for a van and a bike, and the library's example of a pack, taken from the manual."""

import csv
import re
import subprocess
from contextlib import chdir

import numpy as np
import pytest
from typer.testing import CliRunner

import cellgauge
from cellgauge.cli import app
from cellgauge.resources import CORE_SOURCE
from docs.manual import blocks, commands, section
from methods.synthetic import rms
from packs.virtual import LIFEPO4, bike, life


def follow(heading, folder):
    """All that the recipe prints, and the columns of its estimate."""
    recipe = commands(section("docs/packs.md", heading))
    with chdir(folder):
        done = [CliRunner().invoke(app, words[1:], catch_exceptions=False) for words in recipe]
    assert [each.exit_code for each in done] == [0] * len(recipe)
    said = "".join(each.stdout for each in done)
    output, picture = (folder / recipe[-1][recipe[-1].index(flag) + 1] for flag in ("-o", "--plot"))
    assert picture.read_bytes().startswith(b"\x89PNG")
    return said, {
        name: cells for name, *cells in zip(*csv.reader(output.read_text().splitlines()), strict=True)
    }


def check(truth, said, columns):
    usable, wh = (
        np.array(columns[name][truth.last_full :], float)
        for name in ("Usable Charge / %", "Usable Energy / Wh")
    )
    watts = truth.log.voltage_v * truth.log.current_a
    assert rms(usable - truth.usable_percent) < 3
    assert rms(wh - truth.usable_wh) < 0.03 * truth.usable_wh[0]
    np.testing.assert_allclose(np.array(columns["Power / W"], float), watts, rtol=1e-4, atol=1e-3)
    out_wh = float(re.search(r"([\d,.]+) Wh out", said)[1].replace(",", ""))
    assert out_wh == pytest.approx(-watts.clip(max=0).sum() / 60, rel=0.001)
    assert (columns["To Full / min"][20] != "", columns["To Full / min"][-1]) == (True, "")


def test_a_vans_battery(tmp_path):
    van = life(LIFEPO4, [1] * 4, [60] * 4)
    cellgauge.write_log(
        tmp_path / "van.csv", cellgauge.Log(van.log.time_s, van.log.voltage_v, van.log.current_a)
    )
    said, columns = follow("A van's battery", tmp_path)
    check(van, said, columns)
    assert "full at 3.6 V and empty at 2.5 V a cell" in said
    assert "Weakest Cell" not in columns


def test_a_bikes_pack(tmp_path):
    log = bike().log
    header = ",".join(["time_s", "current_A", *(f"Cell {cell} (mV)" for cell in range(1, 14))])
    table = np.c_[log.time_s, log.current_a, 1000 * log.cell_voltages_v]
    np.savetxt(tmp_path / "bike.csv", table, "%.8g", ",", header=header, comments="")
    said, columns = follow("A bike's pack", tmp_path)
    check(bike(), said, columns)
    assert columns["Weakest Cell"][-1] == "7"
    (promised,) = blocks(section("docs/packs.md", "A bike's pack"), "text")
    assert re.sub(r"[\d.]+ Ah", "", promised) in re.sub(r"[\d.]+ Ah", "", said)


@pytest.mark.slow
def test_the_librarys_example(tmp_path):
    (example,) = blocks(section("firmware/lib/CellGauge/README.md", "Packs"), "cxx")
    main = "int main() { const float volts[] = {3.3f, 3.3f, 3.25f, 3.3f}; on_reading(1000, volts, -10); }"
    (tmp_path / "example.cpp").write_text(example + main)
    subprocess.run(
        ["g++", "-std=gnu++11", f"-I{CORE_SOURCE}", "example.cpp", "-o", "example"], cwd=tmp_path, check=True
    )
    assert re.fullmatch(
        r"\d+%, \d+ Wh, -131.5 W, weakest cell 3\n", subprocess.check_output(tmp_path / "example", text=True)
    )

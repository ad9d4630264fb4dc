"""The library as the IDE installs it from the ZIP, built by arduino-builder and run on the simulated Uno."""

import re
import subprocess
import sys
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pytest
from benchmark import sketches

from cellgauge.codegen.constants import quantise
from cellgauge.codegen.model_header import model_header
from cellgauge.model.files import load_model
from cellgauge.model.label import labelled
from cellgauge.resources import CORE_SOURCE, PROJECT_ROOT
from cellgauge.sim.uno import SimulatedUno
from library.driving import label, steps, update

LIBRARY = CORE_SOURCE.parent
EXAMPLES = LIBRARY / "examples"
RELEASED = PROJECT_ROOT / "tests" / "released"
README_SKETCHES = re.findall(r"```cpp\n(.*?)```", (LIBRARY / "README.md").read_text(), re.DOTALL)
LI_ION = labelled(load_model("li-ion"), capacity_ah=2.5, full_v=4.2, empty_v=3.0)


def builder(folder):
    """Installs the library under `folder`, and returns a function that puts a sketch on a simulated Uno."""
    subprocess.run(
        [sys.executable, PROJECT_ROOT / "tools/library-zip", "-o", folder / "library.zip"], check=True
    )
    ZipFile(folder / "library.zip").extractall(folder / "libraries")
    (folder / "cache").mkdir()
    command = ["arduino-builder", "-compile", "-fqbn", "arduino:avr:uno", "-warnings", "all"]
    command += ["-hardware", "/usr/share/arduino/hardware", "-hardware", "/usr/share/arduino-builder"]
    command += ["-tools", "/usr/bin", "-libraries", folder / "libraries", "-build-cache", folder / "cache"]
    command += ["-prefs", "compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__"]  # for Debian's core

    def upload(sketch):
        products = folder / sketch.stem
        products.mkdir()
        done = subprocess.run([*command, "-build-path", products, sketch], capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        assert not re.search(rf"(CellGauge|{sketch.stem})\S*: warning", done.stderr), done.stderr
        return SimulatedUno(products / f"{sketch.name}.elf")

    return upload


@pytest.fixture(scope="module")
def upload(tmp_path_factory):
    return builder(tmp_path_factory.mktemp("arduino"))


def example(name):
    return EXAMPLES / name / f"{name}.ino"


def printed(uno, seconds):
    """The numbers on the last line."""
    uno.run(seconds)
    return [float(number) for number in re.findall(r"[\d.]+", uno.receive().decode().splitlines()[-1])]


def answers(uno, rows):
    """What ReadLog.ino makes of each row of dt_ms, volts, amps and celsius."""
    uno.run(0.1)
    lines = []
    for row in rows:
        uno.send("{:.0f} {:.4f} {:.4f} {:.1f}\n".format(*row).encode())
        lines.append(b"")
        for _ in range(500):
            uno.run(0.002)
            lines[-1] += uno.receive()
            if lines[-1].endswith(b"\n"):
                break
    return np.array([line.split() for line in lines], dtype=float).T


@pytest.mark.slow
def test_a_sketch_written_from_the_readme_gauges_a_cell_that_is_not_its_family(upload, gauge):
    calls, truth = steps(load_model("nca", 2.8), 95, [0] + [-1, -1, -0.2, 0, -0.8] * 30, dt_s=30)
    rows = [(ms, round(uv / 1e6, 4), round(ua / 1e6, 4), 25) for _, ms, uv, ua, *_ in calls]
    soc, bound, usable, _ = answers(upload(Path(__file__).parent / "ReadLog" / "ReadLog.ino"), rows)
    assert np.sqrt(np.mean((soc - truth) ** 2)) < 4
    assert (np.abs(soc - truth) < bound).all()
    here = gauge.obey([label("li-ion", 3000, 4.2, 2.5), *(update(*row) for row in rows)])[1:]
    assert usable == pytest.approx(here.usable_percent, abs=0.05)


@pytest.mark.parametrize("number", range(len(README_SKETCHES)))
@pytest.mark.slow
def test_the_readme_sketches_run(upload, tmp_path, number):
    sketch = tmp_path / f"Readme{number}.ino"
    sketch.write_text(README_SKETCHES[number])
    uno = upload(sketch)
    uno.pin_v[1] = 3.3
    uno.run(1.3)
    assert uno.resets == 1
    assert bool(re.fullmatch(rb"\d\d\.\d\d\r\n", uno.receive())) == ("Serial" in sketch.read_text())


def test_the_voltage_only_example_holds_one_family_and_gauges_a_resting_cell(upload):
    uno = upload(example("VoltageOnly"))
    uno.pin_v[1] = float(LI_ION.open_circuit_v(70, 25))
    usable, bound = printed(uno, 1.3)
    assert abs(usable - 70) < 10 < bound
    for family in ("li-ion", "lipo", "lihv", "lifepo4"):
        curve = np.array(quantise(load_model(family)).ocv, "<i4").tobytes()
        assert (curve in uno.flash) == (family == "li-ion")


def test_the_ina226_example_reads_the_chip_misses_it_and_frees_a_held_bus(upload):
    uno = upload(example("Ina226"))
    uno.plug_chip("ina226")
    uno.chip_bus_v, uno.chip_shunt_v = float(LI_ION.open_circuit_v(70, 25)), 0.001
    usable, mah, minutes = printed(uno, 2.3)
    assert (usable, mah) == (pytest.approx(70, abs=5), pytest.approx(25 * usable, rel=0.03))
    assert minutes == pytest.approx(60 * mah / 100, rel=0.02)
    uno.plug_chip(None)
    uno.run(1)
    assert b"bad voltage reading" in uno.receive()

    uno.plug_chip("ina226")
    uno.hold_bus(clocks=7)
    uno.run(3)
    uno.receive()
    uno.run(1)
    assert re.fullmatch(rb"\d+ %, \d+ mAh.*\r\n", uno.receive())


@pytest.mark.slow
def test_the_deep_sleep_example_remembers_its_charge(upload):
    uno = upload(example("DeepSleep"))
    cell = labelled(load_model("lipo"), capacity_ah=1.2, full_v=4.2, empty_v=3.3)
    uno.pin_v[1] = float(cell.open_circuit_v(80, 25))
    (first,) = printed(uno, 0.5)
    assert first == pytest.approx(80, abs=10)
    # With no voltage, only the snapshot can give a charge.
    uno.pin_v[1] = 0
    overflows = int.from_bytes(uno.read_variable("timer0_overflow_count"), "little")
    uno.write_variable(
        "timer0_overflow_count", (overflows + 60_000).to_bytes(4, "little")
    )  # skips the minute
    uno.run(1)
    problem, second = uno.receive().decode().splitlines()
    assert (problem, float(second)) == ("bad voltage reading", pytest.approx(first, abs=1))


def test_the_fitted_cell_example_has_a_current_header_and_gauges_a_resting_cell(upload):
    model = load_model("nmc")
    is_current = (EXAMPLES / "FittedCell/cell_model.h").read_text() == model_header(quantise(model), model)
    assert is_current, "Copy in the cell_model.h that `cellgauge headers --model nmc` writes."
    uno = upload(example("FittedCell"))
    uno.pin_v[0], uno.pin_v[1] = 2.5, float(model.open_circuit_v(70, 25))
    assert printed(uno, 1.3) == pytest.approx([70], abs=4)


def test_the_released_example_runs_with_a_released_header(upload):
    uno = upload(RELEASED / "OwnSensors.ino")
    uno.pin_v[0], uno.pin_v[1] = 2.5, float(load_model(RELEASED / "model.json").open_circuit_v(70, 25))
    assert printed(uno, 2.3) == pytest.approx([70], abs=2)


# As the same compiler builds each with the library of release 0.2.0.
FLASH_BYTES_IN_0_2_0 = {
    "label": 28_156,
    "0.1.0": 23_054,
    "0.1.0_float": 24_264,
    "0.2.0_DeepSleep": 30_958,
    "0.2.0_Ina226": 31_146,
}


@pytest.mark.parametrize("name", FLASH_BYTES_IN_0_2_0)
@pytest.mark.slow
def test_a_sketch_takes_no_more_flash_than_it_did_with_0_2_0(name):
    assert sketches.measure(name)["flash_bytes"] <= FLASH_BYTES_IN_0_2_0[name]

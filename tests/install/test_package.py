import csv
import os
import shutil
import subprocess
import sys

import pytest

from cellgauge.logs import SOC
from cellgauge.resources import PROJECT_ROOT
from cellgauge.sim.simulation import TRUE_SOC
from shortfalls import falls_short
from simulator_process import simulated_port

PARTS = (
    "firmware",
    "host",
    "tools",
    "platformio.ini",
    "pyproject.toml",
    "README.md",
    "LICENSE",
    ".gitignore",
)


def run(*words, **options):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def files_of(folder):
    paths = (path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return {path.relative_to(folder): path.read_bytes() for path in paths}


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A repository of the working tree."""
    source = tmp_path_factory.mktemp("install") / "source"
    run("git", "init", source)
    git = ("git", f"--git-dir={source / '.git'}", "-c", "user.name=test", "-c", "user.email=test@localhost")
    run(*git, "--work-tree=.", "add", *PARTS, cwd=PROJECT_ROOT)
    run(*git, "commit", "--no-gpg-sign", "-m", "The working tree", cwd=source)
    run("git", "checkout", ".", cwd=source)
    return source


def pip_install(site, what):
    offline = ("--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir", "--no-compile")
    run(sys.executable, "-m", "pip", "install", *offline, "--target", site, what)
    return site


@pytest.fixture(scope="module")
def site(source):
    """The package installed from a wheel, whose source is then deleted."""
    folder, copy = source.parent, shutil.copytree(source, source.with_name("copy"))
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, copy)
    shutil.rmtree(copy)
    return pip_install(folder / "wheel", *folder.glob("*.whl"))


@pytest.fixture
def installed(site, tmp_path):
    """How to run a command from the wheel, far from the checkout."""
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    where = run(sys.executable, "-c", "import cellgauge.resources as r; print(r.PROJECT_ROOT)", **options)
    assert where.startswith(str(site))
    return options


@pytest.mark.slow
def test_a_git_url_installs_exactly_what_a_wheel_does(source, site, tmp_path):
    from_git = pip_install(tmp_path / "git", f"git+{source.as_uri()}")
    assert files_of(site / "cellgauge") == files_of(from_git / "cellgauge")


# The long log goes through the native core if there is one, and its start through the Python reference.
NATIVE_AGREES = """
import numpy as np, cellgauge
from cellgauge.reference import native

time_s = np.arange(20_000.0)
columns = time_s, 4.0 - 2e-5 * time_s, np.where(time_s % 60 < 20, -0.5, 0.0)
model = cellgauge.load_model("nmc")
whole = cellgauge.estimate(cellgauge.Log(*columns), model).soc_percent
start = cellgauge.estimate(cellgauge.Log(*(column[:500] for column in columns)), model).soc_percent
print("native" if native.library() else "python", np.array_equal(whole[:500], start))
"""


def without_a_compiler(site, tmp_path):
    variables = {"PYTHONPATH": str(site), "CXX": "no-such-compiler", "CELLGAUGE_CACHE": str(tmp_path / "new")}
    return {"cwd": tmp_path, "env": os.environ | variables}


def test_the_wheel_carries_the_native_core(site, tmp_path):
    (wheel,) = site.parent.glob("*.whl")
    assert "-py3-none-" in wheel.name
    assert not wheel.name.endswith("-any.whl")
    said = run(sys.executable, "-c", NATIVE_AGREES, **without_a_compiler(site, tmp_path))
    assert said.split() == ["native", "True"]


@pytest.mark.slow
def test_with_no_compiler_the_wheel_is_pure_and_still_works(tmp_path):
    options = without_a_compiler(tmp_path / "site", tmp_path)
    run(sys.executable, "-m", "build", "--no-isolation", "--wheel", "-o", tmp_path, PROJECT_ROOT, **options)
    (wheel,) = tmp_path.glob("*-py3-none-any.whl")
    shutil.unpack_archive(wheel, tmp_path / "site", "zip")
    assert run(sys.executable, "-c", NATIVE_AGREES, **options).split() == ["python", "True"]


def test_init_writes_the_whole_firmware(cli, installed, tmp_path):
    cli("init", "gauge", **installed)
    others = ("esphome", "micropython", "pico")
    for_the_uno = {path for path in files_of(PROJECT_ROOT / "firmware") if path.parts[0] not in others}
    assert files_of(tmp_path / "gauge/firmware").keys() == for_the_uno


@pytest.mark.parametrize(("name", "model"), [("nmc-3.0", "nmc:3.0"), ("0.2.0/li-ion-3.0", "li-ion:3.0")])
def test_it_checks_the_recordings_of_each_release(cli, installed, name, model):
    recording = PROJECT_ROOT / "tests" / "released" / f"{name}.csv"
    assert "22 steps checked" in cli("parity", recording, "--model", model, **installed).stdout


@pytest.mark.slow
def test_the_demo_closes_in_on_a_cell_unlike_its_model(request, cli, installed, tmp_path):
    said = cli("demo", **installed).stdout
    assert "% +-" in said
    assert "bit for bit" in said
    assert (tmp_path / "cellgauge-demo.png").read_bytes().startswith(b"\x89PNG")
    with (tmp_path / "cellgauge-demo.csv").open() as file:
        rows = list(csv.DictReader(file))
    errors = [abs(float(row[SOC]) - float(row[TRUE_SOC])) for row in rows]
    bounds = [float(row["SOC Bound / %"]) for row in rows]
    assert all(error < bound for error, bound in zip(errors, bounds, strict=True))
    falls_short(request, "the error goes from 23 points to 12, and the bound from 32 to 18")
    assert errors[-1] < errors[0] / 2
    assert bounds[-1] < bounds[0] / 2
    assert errors[-1] < 5


@pytest.mark.slow
def test_monitor_sees_the_image_that_was_uploaded_over_the_pty(cli, installed, tmp_path):
    with simulated_port("--speed", 10, "--true-soc", 70, "-o", "all.csv", **installed) as port:
        cli("flash", "--model", "nmc:2.5", "--filter", "float", "--port", port, **installed)
        watched = cli("monitor", "--port", port, "--steps", 30, "-o", "seen.csv", **installed)
    assert "bit for bit" in watched.stdout
    assert ",fixed," in (tmp_path / "all.csv").read_text()
    assert ",float," in (tmp_path / "seen.csv").read_text()
    cli("parity", "seen.csv", "--model", "nmc:2.5", **installed)


def test_every_module_but_the_simulators_port_and_the_linux_service_imports_without_posix():
    script = """
import importlib, pkgutil, sys
import serial.tools.list_ports  # pyserial chooses its own back end
sys.modules.update(dict.fromkeys(["fcntl", "grp", "pty", "pwd", "resource", "termios", "tty"]))
import cellgauge
names = [module.name for module in pkgutil.walk_packages(cellgauge.__path__, "cellgauge.")]
for name in set(names) - {"cellgauge.__main__", "cellgauge.sim.port"}:
    if not name.startswith("cellgauge.linux."):
        importlib.import_module(name)
print(len(names))
"""
    assert int(run(sys.executable, "-c", script)) > 50

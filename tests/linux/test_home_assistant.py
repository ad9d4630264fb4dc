"""Home Assistant itself makes a device of what `cellgauge run` announces."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from benchmark.mosquitto import PROGRAM

from cellgauge.resources import PROJECT_ROOT
from cellgauge.toolchain.cache import cached
from linux.rigs import flags

PACKAGES = ["homeassistant==2026.12.2", "paho-mqtt", "aiohasupervisor"]
# A network that holds nothing but loopback.
OFFLINE = ["unshare", "--map-root-user", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]


def install(folder):
    if python := shutil.which("python3.14"):
        subprocess.run([python, "-m", "venv", folder / "env"], check=True)
    else:
        create = ["create", "--yes", "--quiet", "--prefix", folder / "env", "--channel", "conda-forge"]
        subprocess.run(["micromamba", *create, "python=3.14", "pip"], check=True)
    pip = [folder / "env/bin/python", "-m", "pip", "install", "--quiet", "--no-compile"]
    subprocess.run([*pip, *PACKAGES], check=True)


@pytest.fixture
def its_python():
    if not PROGRAM or not shutil.which("unshare") or subprocess.run([*OFFLINE, "true"]).returncode:
        pytest.skip("needs mosquitto, `unshare` and `ip`")
    if not shutil.which("python3.14") and not shutil.which("micromamba"):
        pytest.skip("Home Assistant needs Python 3.14, or micromamba to install that")
    return cached("homeassistant", PACKAGES, install) / "env/bin/python"


@pytest.mark.slow
def test_it_finds_the_battery_and_sees_it_go(its_python, folder):
    gauge = [sys.executable, "-m", "cellgauge", *flags(folder, "--name", "van", "--interval-s", 1)]
    paths = [str(PROJECT_ROOT / name) for name in ("tools", "host")]
    done = subprocess.run(
        [*OFFLINE, its_python, "-B", Path(__file__).with_name("home_assistant.py"), folder, *gauge],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(paths)},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stderr
    assert "homeassistant.components.mqtt" not in done.stderr
    assert "homeassistant.components.sensor" not in done.stderr
    running, killed = map(json.loads, done.stdout.splitlines())

    battery, energy = running["sensor.van_battery"], running["sensor.van_energy_out"]
    assert (battery["device_class"], battery["unit_of_measurement"]) == ("battery", "%")
    assert 40 < float(battery["state"]) < 80
    assert (energy["device_class"], energy["state_class"]) == ("energy", "total_increasing")
    assert float(energy["state"]) >= 0
    assert float(running["sensor.van_voltage"]["state"]) == 3.8
    assert float(running["sensor.van_power"]["state"]) == pytest.approx(-1.9, abs=0.1)
    assert running["sensor.van_time_to_full"]["state"] == "unknown"
    assert [running[f"binary_sensor.van_{name}"]["state"] for name in ("low", "problem")] == ["off", "off"]
    assert (len(running), {entity["state"] for entity in killed.values()}) == (17, {"unavailable"})

import os
import subprocess
import sys

import pytest
from platformio.project.config import ProjectConfig

from cellgauge.errors import CellGaugeError
from cellgauge.model.board import load_board
from cellgauge.model.files import load_model
from cellgauge.resources import PROJECT_ROOT
from cellgauge.toolchain import build, build_sketch, project

TOO_LARGE = """
#include <avr/pgmspace.h>
const char filler[32400] PROGMEM = {1};
int main() { return pgm_read_byte(filler); }
"""

# Python runs this in every process that has it on its path.
NETWORK_WATCH = """
import os, sys

def watch(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo"):
        with open(os.environ["NETWORK_LOG"], "a") as log:
            print(event, arguments, file=log)
        raise OSError("no network in this test")

sys.addaudithook(watch)
"""


@pytest.mark.slow
def test_a_new_project_builds_as_it_stands_with_no_network(cli, tmp_path):
    folder, attempts = tmp_path / "my gauge", tmp_path / "attempts"
    (tmp_path / "sitecustomize.py").write_text(NETWORK_WATCH)
    cli("init", folder, "--model", "lifepo4", "--board", "ina226")
    variables = os.environ | {"PYTHONPATH": str(tmp_path), "NETWORK_LOG": str(attempts)}
    command = [sys.executable, "-m", "platformio", "run"]
    done = subprocess.run(command, env=variables, cwd=folder, capture_output=True, text=True)

    assert done.returncode == 0, done.stdout + done.stderr
    assert not attempts.exists()
    assert not [line for line in done.stderr.splitlines() if "warning" in line and "firmware/" in line]
    simulated = build(load_model("lifepo4"), load_board("ina226")).with_suffix(".hex")
    assert (folder / ".pio/build/fixed-offline/firmware.hex").read_text() == simulated.read_text()


def test_init_overwrites_nothing(cli, tmp_path):
    (tmp_path / "platformio.ini").write_text("mine")
    assert "not an empty folder" in cli("init", tmp_path, ok=False).stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_without_a_system_toolchain_a_project_is_an_ordinary_one(monkeypatch):
    monkeypatch.setattr(project, "has_system_toolchain", lambda: False)
    files = project.gauge_project(load_model("nmc"), load_board("shunt"))
    assert files["platformio.ini"].decode() == (PROJECT_ROOT / "platformio.ini").read_text()
    assert project.environment("float") == "float"


@pytest.mark.parametrize("name", ["fixed", "float"])
def test_an_offline_environment_differs_from_its_twin_only_in_platform(name):
    config = ProjectConfig(str(PROJECT_ROOT / "platformio.ini"))
    ordinary, offline = (config.items(env=env, as_dict=True) for env in (name, f"{name}-offline"))
    assert config.default_envs() == ["fixed"]
    assert ordinary["platform"] == "atmelavr"
    assert {key for key in ordinary | offline if ordinary.get(key) != offline.get(key)} == {
        "platform",
        "extends",
    }
    assert ("-DCELLGAUGE_FLOAT" in " ".join(ordinary["build_flags"]).split()) == (name == "float")


def test_an_image_too_large_for_the_uno_is_refused():
    with pytest.raises(CellGaugeError, match="greater than maximum allowed"):
        build_sketch({"main.cpp": TOO_LARGE})

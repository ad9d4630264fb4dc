"""What release 0.1.0 wrote, flashed or stored still works. make.py made the files."""

import re
from pathlib import Path

import pytest

from cellgauge.codegen.board_header import board_header, profile_in
from cellgauge.device.link import Link
from cellgauge.device.monitor import monitor
from cellgauge.device.parity import Verdict, check_recording
from cellgauge.device.protocol import State
from cellgauge.device.recording import LiveRecording, read_recording
from cellgauge.errors import CellGaugeError
from cellgauge.model.board import load_board
from cellgauge.model.files import load_model
from cellgauge.reference.scale import signed
from cellgauge.resources import PROJECT_ROOT
from cellgauge.sim.uno import SimulatedUno
from cellgauge.toolchain import build_sketch
from released.playback import Playback
from workbench import Workbench, edit_slot

HERE = Path(__file__).parent
MODEL = load_model(HERE / "model.json")
CALIBRATIONS = {
    "shunt": [1_100_000, 1_011_535, -955_251, 0],
    "acs712": [1_100_000, 990_000, 5_300_000, 2_501_000],
}


@pytest.mark.parametrize(
    ("recording", "model"),
    [
        ("fixed", HERE / "model.json"),
        ("float", HERE / "model.json"),
        ("nmc", "nmc"),
        ("nca", "nca"),
        ("lifepo4", "lifepo4"),
        ("nmc-3.0", "nmc:3.0"),
    ],
)
def test_its_recordings_pass_parity(recording, model):
    path = HERE / f"{recording}.csv"
    assert check_recording(path, load_model(model)) == Verdict(checked=path.read_text().count("\n") - 1)


@pytest.mark.parametrize("model", ["nca", "nmc:3.1"])
def test_but_not_by_another_models_name(model):
    with pytest.raises(CellGaugeError, match="Model Hash"):
        check_recording(HERE / "nmc-3.0.csv", load_model(model))


@pytest.mark.parametrize("model", [None, "nmc"])
def test_monitor_checks_and_records_a_board_that_it_flashed(tmp_path, monkeypatch, model):
    monkeypatch.setenv("CELLGAUGE_CACHE", str(tmp_path))
    link = Link(Playback((HERE / "nmc.telemetry").read_bytes()))
    watches = monitor(link, tmp_path / "log.csv", model and load_model(model))
    watch = next(watch for watch in watches if watch.trouble)
    assert (watch.checked_steps, watch.mismatch, watch.damaged_lines) == (22, None, 0)
    assert check_recording(tmp_path / "log.csv", load_model("nmc")).checked == 22


def test_a_recording_that_it_began_can_be_added_to(tmp_path):
    path, rows = tmp_path / "log.csv", [row for _, row, _ in read_recording(HERE / "fixed.csv")]
    path.write_text("".join((HERE / "fixed.csv").read_text().splitlines(keepends=True)[:16]) + "16.0,3.")
    with LiveRecording(path, resume=True) as recording:
        for row in rows[15:]:
            recording.add(row)
    assert [row for _, row, _ in read_recording(path)] == rows
    assert check_recording(path, MODEL).checked == len(rows)


def test_its_profile_keeps_its_values_and_the_hash_of_its_calibration():
    def constants(header):
        return set(
            re.findall(r"^(?:constexpr \w+ k|      )(?!Hash|Cutoff|Reconnect).*", header, re.MULTILINE)
        )

    released = (HERE / "board.h").read_text()
    assert profile_in(released) is None
    assert len(constants(released)) > 20
    for profile in (HERE / "shunt.toml", "shunt"):
        assert constants(released) <= constants(board_header(load_board(profile), MODEL))


def started_on(board, eeprom, model=MODEL):
    bench = Workbench(load_board(board), 60, amps=0, model=model)
    bench.uno.power_off()
    bench.uno.eeprom = eeprom
    bench.uno.power_on()
    return bench


@pytest.mark.parametrize(
    ("name", "board", "relay"),
    [
        ("shunt", "shunt", ("held",)),
        ("acs712", HERE / "acs712.toml", ()),
        pytest.param("acs712", "acs712", (), marks=pytest.mark.slow),
    ],
)
def test_its_eeprom_gives_back_the_calibration_the_state_and_the_relay(name, board, relay):
    bench = started_on(board, (HERE / f"{name}.eeprom").read_bytes())
    bench.rig.forced_v["A1"] = bench.rig.reading.cell_v / CALIBRATIONS[name][1] * 1e6  # as it was calibrated
    state = bench.link.next(State)
    step = bench.run(1)[0] if not bench.steps else bench.steps[0]
    assert list(map(signed, state.sensors[:4])) == CALIBRATIONS[name]
    assert (step.events, step.relay) == (("restored",), relay)
    assert step.soc_centi_percent == pytest.approx(6100, abs=30)


@pytest.mark.parametrize(
    ("recording", "model", "event"),
    [
        ("lifepo4", "lifepo4", "restored"),
        ("nca", "lifepo4", "new"),
        pytest.param("nmc", "nmc", "restored", marks=pytest.mark.slow),
        pytest.param("nmc-3.0", "nmc:3.0", "restored", marks=pytest.mark.slow),
        pytest.param("nca", "nmc", "new", marks=pytest.mark.slow),
    ],
)
def test_its_state_is_taken_up_by_the_built_in_model_of_the_same_name(recording, model, event):
    model_hash = next(read_recording(HERE / f"{recording}.csv")).row.state.model_hash
    eeprom = (HERE / "shunt.eeprom").read_bytes()
    for slot in range(2, 32):
        if eeprom[32 * slot] == 1:
            eeprom = edit_slot(eeprom, slot, 1, model_hash.to_bytes(4, "little"))
    assert started_on("ina226", eeprom, load_model(model)).run(1.5)[0].events == (event,)


def test_its_state_is_found_in_the_last_slot_and_gives_way_to_a_newer_one():
    eeprom = (HERE / "shunt.eeprom").read_bytes()
    states = [eeprom[at : at + 32] for at in range(64, 1024, 32) if eeprom[at] == 1]
    bench = started_on("shunt", eeprom[:64] + b"".join(states).rjust(960, b"\xff"))
    assert bench.run(1.5)[0].relay == ("held",)
    bench.link.command("connect")
    bench.run(2.5)
    bench.power_cycle()
    step = bench.run(1.5)[0]
    assert (step.events, step.relay) == (("restored",), ("closed",))


@pytest.mark.slow
def test_its_generated_headers_build_todays_firmware():
    sources = [*(PROJECT_ROOT / "firmware" / "src").iterdir(), HERE / "board.h", HERE / "cell_model.h"]
    uno = SimulatedUno(build_sketch({path.name: path.read_text() for path in sources}))
    uno.pin_v[1] = 3.8
    uno.run(2.5)
    assert re.search(rb"step n=2 soc=\S+ .* v=3\.80\d+ ", uno.receive())

"""Snapshots that release 0.2.0 took of worn cells still open, with what they held."""

import json
import runpy
import struct
import sys
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

from cellgauge import CellGaugeError, Gauge, labelled
from cellgauge.codegen.constants import Constants, quantise
from cellgauge.model.files import FAMILY_NAMES, load_model
from cellgauge.reference import old_snapshot
from cellgauge.reference.fuel_gauge import FuelGauge
from cellgauge.reference.snapshot_check import hashed, stored, table_bytes
from cellgauge.resources import CORE_SOURCE, PROJECT_ROOT
from cellgauge.sealed.archive import releases
from cellgauge.sim.cell import ModelCell
from library.driving import MODEL, RESTORE, RESUME, SLEEP, label, update
from library.images import families_in
from library.test_arduino import builder

HERE = Path(__file__).parent
FOLDER = PROJECT_ROOT / "tests" / "released" / "0.2.0"
SNAPSHOTS = json.loads((FOLDER / "snapshots.json").read_text())
LI_ION = next(held for held in SNAPSHOTS if (held["label"] or {}).get("capacity_mah") == 2600)


def name_of(held):
    return "-".join(map(str, [held["model"], *(held["label"] or {}).values(), held["arithmetic"]]))


def model_of(held):
    if held["model"] not in FAMILY_NAMES:
        return load_model(FOLDER / held["model"])
    family = load_model(held["model"])
    if not held["label"]:
        return family
    mah, full_v, empty_v = held["label"].values()
    return labelled(family, capacity_ah=mah / 1000, full_v=full_v or None, empty_v=empty_v or None)


def new_for(gauge, held):
    """Gives the machine the snapshot, and returns the call that starts a gauge as it was then started."""
    gauge.snapshot = bytes.fromhex(held["snapshot"])
    if held["label"]:
        return label(held["model"], **held["label"])
    if held["model"] in FAMILY_NAMES:
        return MODEL, FAMILY_NAMES.index(held["model"])
    return gauge.given(model_of(held))


@pytest.mark.parametrize("held", SNAPSHOTS, ids=name_of)
def test_it_opens_with_its_charge_health_and_cycles_alike_in_both_languages(built, held):
    gauge, python = built(held["arithmetic"]), FuelGauge(quantise(model_of(held)), held["arithmetic"])
    seen = gauge.obey([new_for(gauge, held), (RESUME,)])[-1]
    assert (seen.accepted, seen.cycles, seen.usable) == (1, held["cycles"], held["usable_centi_percent"])
    assert seen.soc == pytest.approx(held["soc_centi_percent"], abs=10)
    assert seen.health == pytest.approx(held["health_centi_percent"], abs=10)
    assert held["bound_centi_percent"] <= seen.bound < 1500
    assert old_snapshot.load(gauge.snapshot, python.core, python.readout)
    assert python.words() == seen.words.tolist()


@pytest.mark.parametrize("load", [RESUME, RESTORE], ids=["resume", "restore"])
@pytest.mark.parametrize("held", [held for held in SNAPSHOTS if held["arithmetic"] == "fixed"], ids=name_of)
def test_it_carries_on_and_a_sleep_counts(gauge, held, load):
    model = model_of(held)
    cell = model.scaled(model.capacity_ah * held["health_centi_percent"] / 10000)
    truth, amps = ModelCell(cell, held["soc_centi_percent"] / 100), -cell.capacity_ah / 100
    truth.step(amps, 36_000)
    readings = [update(10_000, truth.step(amps, 10), amps) for _ in range(30)]
    seen = gauge.obey([new_for(gauge, held), (load,), (SLEEP, 36_000_000, round(1e6 * amps)), *readings])[3:]
    assert set(seen.status) == {0}
    assert seen.soc_percent == pytest.approx(np.full(30, truth.soc_percent), abs=3)
    assert seen[-1].health == pytest.approx(held["health_centi_percent"], abs=200)


@pytest.mark.parametrize("name", ["li-ion:3.4", "lipo:0.005", "lihv:0.85", "lifepo4:280"])
def test_a_familys_header_may_be_generated_again(gauge, name):
    """The snapshot gets the checksum that 0.2.0 gave under its own header of that name."""
    release, (family, size) = releases()[2], name.split(":")
    then = release.module("codegen.constants").quantise(release.builtin_model(family).scaled(float(size)))
    header, content = Constants(**asdict(then)), bytes.fromhex(LI_ION["snapshot"])[:-4]
    checksum = hashed(2166136261, stored(list(header.scalars.values())) + table_bytes(header) + content)
    gauge.snapshot = content + struct.pack("<I", checksum)
    assert gauge.obey([gauge.given(load_model(name)), (RESUME,)])[-1].cycles == LI_ION["cycles"]
    Gauge(load_model(name)).restore(gauge.snapshot)


def test_one_that_was_taken_with_a_fit_of_0_1_0_opens(gauge):
    new = gauge.given(load_model(FOLDER.parent / "model.json"))
    gauge.snapshot = bytes.fromhex((HERE / "snapshot_1.hex").read_text())
    seen = gauge.obey([new, (RESUME,)])[-1]
    shown = (seen.soc, seen.usable, seen.remaining_mah, seen.health, seen.cycles, seen.current_ua)
    assert shown == pytest.approx((4877, 4709, 204, 8994, 1, -315165), rel=0.001)


@pytest.mark.parametrize(
    "other",
    [
        ("lipo", 2600, 4.1, 3.2),
        ("lmo", 2600, 4.1, 3.2),
        ("li-ion", 2601, 4.1, 3.2),
        ("li-ion", 2600, 0, 3.2),
        ("li-ion", 2600, 4.1, 0),
        ("li-ion", 3000, 4.1, 0),
        ("li-ion", 3000, 0, 3.2),
    ],
    ids=str,
)
def test_a_foreign_one_is_refused_and_changes_nothing(gauge, other):
    held = {"model": other[0], "label": dict(zip(LI_ION["label"], other[1:], strict=True))}
    python = Gauge(model_of(held))
    for each in SNAPSHOTS:
        gauge.snapshot = bytes.fromhex(each["snapshot"])
        before, after = gauge.obey([label(*other), update(1000, 3.8, 0), (RESUME,)])[1:]
        assert after.tobytes() == before.tobytes()
    for each in SNAPSHOTS[1:4]:
        with pytest.raises(CellGaugeError, match="another model"):
            python.resume(bytes.fromhex(each["snapshot"]))


def test_another_arithmetic_a_bad_label_and_a_change_of_any_byte_are_refused(built, gauge):
    assert not built("float").obey([new_for(built("float"), LI_ION), (RESUME,)])[-1].accepted
    assert not gauge.obey([new_for(gauge, SNAPSHOTS[1]), label("li-ion", 3), (RESUME,)])[-1].accepted
    gauge.obey([new_for(gauge, LI_ION)])
    good = gauge.snapshot
    for at in range(len(good)):
        gauge.snapshot = good[:at] + bytes([good[at] ^ 1 << at % 8]) + good[at + 1 :]
        assert not gauge.obey([(RESUME,)]).accepted


def test_the_header_of_old_families_is_current(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["write-old-families", "-o", str(tmp_path / "old.h")])
    runpy.run_path(str(PROJECT_ROOT / "tools" / "write-old-families"))
    is_current = (tmp_path / "old.h").read_text() == (CORE_SOURCE / "cellgauge/old_families.h").read_text()
    assert is_current, "Run tools/write-old-families."


def test_a_header_generated_again_with_other_voltages_keeps_charge_health_and_cycles_in_doubt(gauge):
    """The checksum cannot be checked, so the snapshot gets one that is of no use."""
    gauge.snapshot = snapshot = bytes.fromhex(LI_ION["snapshot"])[:-4] + bytes(4)
    model, soc_percent = model_of(LI_ION), LI_ION["soc_centi_percent"] / 100
    python = FuelGauge(quantise(model), "fixed")
    assert old_snapshot.load(snapshot, python.core, python.readout, has_label=False)
    for true_percent, is_kept in ((soc_percent, True), (15, False)):
        reading = update(1000, float(model.open_circuit_v(true_percent, 25)), 0)
        _, opened, seen = gauge.obey([gauge.given(model), (RESUME,), reading])
        assert (opened.accepted, opened.has_estimate) == (1, 0)
        assert python.words() == opened.words.tolist()
        assert seen.soc_percent == pytest.approx(true_percent, abs=0.1 if is_kept else 5)
        assert (seen.health, seen.cycles) == pytest.approx((LI_ION["health_centi_percent"], 2), rel=0.001)

    # A label in the program can be checked, and so can a header with the family's own voltages.
    for new in (new_for(gauge, LI_ION), gauge.given(load_model("li-ion:2.6"))):
        gauge.snapshot = snapshot
        assert not gauge.obey([new, (RESUME,)])[-1].accepted
    for gauge.snapshot in damaged(snapshot):
        assert not gauge.obey([gauge.given(model), (RESUME,)])[-1].accepted


def damaged(snapshot):
    """What even a gauge that cannot check the checksum refuses."""
    yield from (b"\1" + filling * 239 for filling in (b"\0", b"\xff"))
    yield from (b"\1" + np.random.default_rng(seed).bytes(239) for seed in range(3))
    yield snapshot[:120] + b"\xff" * 120
    yield snapshot[:84] + b"\xff" + snapshot[85:]  # a health that 0.2.0 never gave


ON_AN_UNO = """\
#include <CellGauge.h>
#include <EEPROM.h>

%s

void setup() {
  Serial.begin(115200);
  cellgauge::Snapshot snapshot;
  Serial.println(gauge.restore(EEPROM.get(0, snapshot)));
}

void loop() {
  gauge.update_voltage(1000, analogRead(A1) * 5.0 / 1024, 25, cellgauge::kUncalibrated);
  if (gauge.problem()) Serial.println(gauge.problem());
  Serial.println(gauge.soc_percent());
  Serial.println(gauge.health_centi_percent());
  Serial.println(gauge.cycles());
  cellgauge::Snapshot snapshot;
  gauge.save(snapshot);
  EEPROM.put(0, snapshot);
  delay(3600000);
}
"""


def started_from(uno, snapshot, volts):
    """Whether it opened; and then the SOC, the health and the cycles after one reading."""
    uno.power_off()
    uno.eeprom, uno.pin_v[1] = snapshot.ljust(1024, b"\xff"), volts
    uno.power_on()
    uno.run(1.5)
    return [float(word) for word in uno.receive().split()]


@pytest.mark.parametrize("name", ["li-ion-2600-4.1-3.2-fixed", "lifepo4-1800-0-0-fixed", "model.json-fixed"])
@pytest.mark.slow
def test_an_uno_that_takes_readings_opens_one_from_its_eeprom_and_saves_it_anew(tmp_path, name):
    held = next(held for held in SNAPSHOTS if name_of(held) == name)
    family = {"li-ion": "kLiIon", "lifepo4": "kLiFePO4"}.get(held["model"])
    gauge = f'#include "{FOLDER}/cell_model.h"\ncellgauge::FuelGauge gauge(&kCellModel);'
    if family:
        gauge = "cellgauge::FuelGauge gauge(&cellgauge::{}, {}, {}, {});".format(
            family, *held["label"].values()
        )
    (tmp_path / "sketch").mkdir()
    (tmp_path / "sketch/Kept.ino").write_text(ON_AN_UNO % gauge)
    uno = builder(tmp_path)(tmp_path / "sketch/Kept.ino")
    assert families_in(bytes(uno.flash)) == [held["model"]] * bool(family)

    snapshot, soc_percent = bytes.fromhex(held["snapshot"]), held["soc_centi_percent"] / 100
    volts = float(model_of(held).open_circuit_v(soc_percent + 2, 25))
    kept = pytest.approx([1, soc_percent, held["health_centi_percent"], held["cycles"]], rel=0.002)
    assert started_from(uno, snapshot, volts) == kept
    assert uno.eeprom[0] == 2
    assert started_from(uno, uno.eeprom, volts) == kept
    assert started_from(uno, snapshot, float(model_of(held).open_circuit_v(2, 25)))[1] < 10

    # With a fitted model, the checksum is checked in full.
    one_bit = [snapshot[:133] + bytes([snapshot[133] ^ 1]) + snapshot[134:]] * (not family)
    for content in (*damaged(snapshot), *one_bit):
        opened, _, health, cycles = started_from(uno, content, volts)
        assert (opened, health, cycles) == (0, 10000, 0)

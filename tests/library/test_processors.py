"""32-bit processors, built with default flags and run in Unicorn, agree with the reference in every bit."""

import subprocess
from functools import cache
from itertools import product

import numpy as np
import pytest
from benchmark.processors import PROCESSORS, Emulated, link

from cellgauge.codegen.constants import quantise
from cellgauge.model.files import load_model
from cellgauge.reference.fuel_gauge import FuelGauge
from cellgauge.reference.sample import NO_CURRENT_SENSOR, ONE_WAY_SENSOR, SPOT_READING, UNCALIBRATED, Sample
from cellgauge.resources import PROJECT_ROOT
from library.driving import (
    FORGET,
    MODEL,
    RESTORE,
    RESUME,
    SAVE,
    SET_SOC,
    SLEEP,
    STEP,
    Emulator,
    label,
    steps,
    update,
)

LIKELIEST_TO_DIFFER = {("Cortex-M0+", "fixed"), ("Cortex-M4F", "float")}


def eventful_life():
    """A discharge to the cut-off, a tapered charge, a swapped cell, each kind of sensor, and sleeps."""
    cell = load_model("nca", 2.7)
    pulses = np.random.default_rng(0).choice([0, -0.5, -1, -2], 150)
    calls = steps(cell, 62, [0, *pulses], dt_s=17, temperature_c=10)[0]
    calls += [
        (SLEEP, 7_200_000, -300),
        *steps(cell, 90, [*np.geomspace(0.3, 0.03, 50), *[0] * 9], dt_s=45)[0],
    ]
    for flags in (SPOT_READING, NO_CURRENT_SENSOR, ONE_WAY_SENSOR | UNCALIBRATED):
        calls += [*steps(cell, 50, pulses[:40], dt_s=9, flags=flags)[0], (SLEEP, 50_000, -20)]
    return [*calls, (SET_SOC, 3000), *steps(cell, 30, pulses[:60], dt_s=1)[0]]


@cache
def reference_words(arithmetic):
    gauge, rows = FuelGauge(quantise(load_model("li-ion")), arithmetic), []
    for kind, *arguments in eventful_life():
        if kind == STEP:
            gauge.step(Sample(*arguments))
        else:
            {SLEEP: gauge.sleep, SET_SOC: gauge.set_soc}[kind](*arguments)
        rows.append(gauge.words())
    return np.array(rows).astype(np.uint32)


@pytest.mark.parametrize(
    ("processor", "arithmetic"),
    [
        pytest.param(*case, marks=() if case in LIKELIEST_TO_DIFFER else pytest.mark.slow)
        for case in product(PROCESSORS, ("fixed", "float"))
    ],
)
def test_it_gives_the_same_bits(built, tmp_path, processor, arithmetic):
    emulator, life = Emulator(processor, arithmetic, tmp_path), eventful_life()
    seen = emulator.obey([(MODEL, 0), *life])[1:]
    assert len(set(seen.status)) >= 3
    np.testing.assert_array_equal(seen.words, reference_words(arithmetic))

    # The reference has no labels, plain units or snapshots, so this computer's build stands in for it.
    calls = [label("lipo", 2700, 4.15, 3.3), update(1000, 3.81, -0.3, 21.5), update(1000, np.nan, 0)]
    calls += [call for step in life[:100] for call in (step, (SAVE,), (FORGET,), (RESUME,))]
    calls += [(RESTORE,), *life[100:110], (SAVE,)]
    assert emulator.obey(calls).tobytes() == built(arithmetic).obey(calls).tobytes()
    assert emulator.snapshot == built(arithmetic).snapshot


@pytest.fixture(scope="module")
def bare_elf(tmp_path_factory):
    return link(
        "Cortex-M0+", PROJECT_ROOT / "tools/benchmark/bare.cpp", tmp_path_factory.mktemp("bare") / "bare.elf"
    )


@pytest.mark.xfail(strict=True, raises=AssertionError, reason="it takes nearly 15 kB")
def test_fixed_point_with_a_family_and_a_label_is_small(bare_elf):
    assert Emulated("Cortex-M0+", bare_elf).flash_bytes < 12_000


def test_fixed_point_with_a_family_and_a_label_links_no_floating_point(bare_elf):
    symbols = subprocess.check_output(["arm-none-eabi-nm", bare_elf], text=True)
    assert "kLiIon" in symbols
    assert not any(name in symbols for name in ("__aeabi_f", "__aeabi_d", "kLiPo", "kLiHv", "kLiFePO4"))

"""The C++ pack gauge and meter against their twins in Python."""

import random
from functools import cache

import numpy as np
import pytest

from cellgauge.reference import run
from cellgauge.reference import sample as flag
from cellgauge.reference.pack_balance import CELL_BEHIND, CELL_WORN, CELLS_MATCH
from packs import machines, virtual
from packs.machines import CELLS, CLEAR_HISTORY, EXTREMES, FORGET, RELOAD, SET, SLEEP, START, TOTAL, Call

EDGES = (0, 1, -1, 2**31 - 1, -(2**31), 2_600_000, 3_700_000, 4_500_000, 65_535_000)


def a_life(shares, socs_percent, kind):
    log = virtual.life(machines.MODEL, shares, socs_percent, cycles=1).log
    yield Call(START, len(shares))
    for row, (amps, volts) in enumerate(zip(log.current_a, log.cell_voltages_v, strict=True)):
        cell_uv = [round(1e6 * v) for v in volts]
        total_uv = sum(cell_uv) * (row % 2)
        if row in (100, 101):
            cell_uv[-1] -= 700_000
        given = (min(cell_uv), max(cell_uv)) if kind == EXTREMES else cell_uv
        yield Call(kind, 60_000, total_uv, round(1e6 * amps), 0, tuple(given))
        if row % 50 == 49:
            yield from (Call(SLEEP, 30_000, 0, -900), Call(RELOAD))


def nonsense(cells, count):
    pick = random.Random(cells)
    yield Call(START, cells)
    for _ in range(count):
        kind = pick.choice([TOTAL, CELLS, EXTREMES] * 10 + [SLEEP, SLEEP, FORGET, CLEAR_HISTORY, RELOAD, SET])
        usual_uv = pick.randrange(2_900_000, 4_250_000)
        cell_uv = [usual_uv + pick.randrange(50_000) for _ in range(2 if kind == EXTREMES else cells)]
        if pick.random() < 0.3:
            cell_uv[pick.randrange(len(cell_uv))] = pick.choice(EDGES)
        dt_ms = pick.choice([0, 1, 100, 1000, 60_000, 3_600_000, 100_000_000])
        total_uv = pick.choice([cells * usual_uv] * 20 + [*EDGES])
        current_ua = pick.choice([pick.randrange(-3_000_000, 3_000_000)] * 20 + [*EDGES])
        flags = pick.choice([0] * 20 + [1 << bit for bit in range(7)])
        yield Call(kind, dt_ms, total_uv, current_ua, flags, tuple(cell_uv))


@cache
def expected():
    calls = [
        *a_life([1, 0.8, 1], [90, 90, 90], CELLS),
        *a_life([1, 1], [75, 90], CELLS),
        *a_life([1, 1], [90, 90], EXTREMES),
        *(call for cells in (1, 2, 24) for call in nonsense(cells, 150)),
    ]
    reference, replies, verdicts = machines.Reference(), [], set()
    for call in calls:
        replies.append(reference.obey(call))
        verdicts.add(reference.pack.balance.weakness)
    assert {CELLS_MATCH, CELL_BEHIND, CELL_WORN} <= verdicts
    assert {-1, 0, 2, 3} <= {reply.faulty for reply in replies}
    assert any(reply.status & flag.FULL for reply in replies)
    return calls, replies


def agrees(machine):
    for call, reply in zip(*expected(), strict=True):
        assert machine.obey(call) == reply, call


def test_on_this_computer(tmp_path):
    agrees(machines.ThisComputer(tmp_path))


@pytest.mark.slow
@pytest.mark.parametrize("processor", ["Cortex-M0+", "RV32IMC"])
def test_on_an_emulated_processor(processor, tmp_path):
    agrees(machines.Emulator(processor, tmp_path))


@pytest.mark.slow
def test_on_the_simulated_uno():
    agrees(machines.Uno())


@pytest.mark.parametrize(("arithmetic", "extremes"), [("fixed", False), ("float", True)])
def test_a_long_log_gives_what_a_short_one_would(monkeypatch, arithmetic, extremes):
    van = virtual.van()
    log = virtual.with_fault(van.log.select(slice(300)), 2, slice(90, 95), np.nan)
    log = virtual.extremes_only(log) if extremes else log
    sampling = run.Sampling(awake_s=59, asleep_a=1)
    monkeypatch.setattr(run, "_LONG_LOG_ROWS", np.inf)
    in_python = run.run_gauge(van.model, log, None, arithmetic, sampling)
    monkeypatch.setattr(run, "_LONG_LOG_ROWS", 0)
    monkeypatch.setattr(run, "trace", None)
    compiled = run.run_gauge(van.model, log, None, arithmetic, sampling)
    np.testing.assert_equal(vars(compiled), vars(in_python))

"""The build step that shares repeated instructions."""

import random
import re
import runpy
import struct

import pytest

from cellgauge.device.parity import check_recording
from cellgauge.errors import CellGaugeError
from cellgauge.resources import PROJECT_ROOT
from cellgauge.sim.uno import SimulatedUno
from cellgauge.toolchain import builds
from cellgauge.toolchain.project import gauge_project, sketch_project
from record import eventful_minute
from workbench import NMC, SHUNT, Workbench, image

share_runs = runpy.run_path(str(PROJECT_ROOT / "firmware" / "crosscall.py"))["share_runs"]

LOAD = ["ldd r22,Y+1", "ldd r23,Y+2", "ldd r24,Y+3", "ldd r25,Y+4"]
STORE = ["st Z,r22", "std Z+1,r23", "std Z+2,r24", "std Z+3,r25"]


def listing(*bodies, section=".text"):
    lines = [f"\t{section}"]
    for number, body in enumerate(bodies):
        code = [line if line.endswith((":", "*/")) else f"\t{line}" for line in body]
        lines += [f"\t.type\tf{number}, @function", f"f{number}:", *code, f"\t.size\tf{number}, .-f{number}"]
    return "\n".join(lines) + "\n"


def four_of(*body, **options):
    return listing(*([*body, f"rjmp .L{number}"] for number in range(4)), **options)


def trace(text, function):
    """What a function does up to its exit, each with the bytes that shared routines have on the stack."""
    lines = [line.split(";")[0].strip() for line in text.splitlines()]
    at, returns, done = lines.index(f"{function}:"), [], []
    while True:
        line = lines[at]
        at += 1
        if "__shared" in line and not line.endswith(":"):
            returns += [at] * line.startswith("call")
            at = lines.index(f"{line.split()[1]}:")
        elif returns and line.startswith(("ret", "jmp")):
            at = returns.pop()
            done += [(line.replace("jmp", "call"), 2 * len(returns))] * (line != "ret")
        elif not line.endswith(":"):
            done.append((line, 2 * len(returns)))
            if line.startswith(("ret", "jmp", "rjmp")):
                return done


def test_a_repeated_run_becomes_one_routine():
    shared = share_runs(four_of(*LOAD))
    assert (shared.count(LOAD[0]), shared.count("call __shared")) == (1, 4)


def test_a_run_that_ends_in_a_call_jumps_to_the_callee():
    shared = share_runs(four_of(*LOAD, "call print"))
    assert (shared.count("jmp print"), shared.count("call print")) == (1, 0)


def test_equal_epilogues_are_jumped_to():
    shared = share_runs(listing(*[["pop r17", "pop r16", "pop r15", "ret"]] * 4))
    assert (shared.count("pop r17"), shared.count("jmp __shared"), shared.count("call")) == (1, 4, 0)


def test_a_routine_falls_through_into_its_tail():
    bodies = [[*STORE, *LOAD]] * 12 + [LOAD] * 2
    shared = share_runs(listing(*([*body, f"rjmp .L{number}"] for number, body in enumerate(bodies))))
    assert shared.count(LOAD[0]) == 1
    assert f"{STORE[-1]}\n__shared" in shared


def test_distant_callers_get_a_routine_near_them():
    near = [[*LOAD, f"rjmp .L{number}"] for number in range(20)]
    for side in share_runs(listing(*near[:10], ["nop"] * 5000, *near[10:])).split("\tnop\n" * 5000):
        called = re.findall(r"call (\w+)", side)
        assert len(called) == 10
        assert all(f"{name}:" in side for name in called)


def test_functions_that_call_each_other_are_put_together():
    others = [["nop"] * 500] * 20
    names = re.findall(r"(?m)^(f\d+):", share_runs(listing(["call f21", "ret"], *others, ["ret"])))
    assert sorted(names) == sorted(f"f{number}" for number in range(22))
    assert abs(names.index("f0") - names.index("f21")) == 1


def test_a_shared_prologue_is_called_and_finds_its_way_back_on_the_stack():
    enter = ["ldi r30,lo8(gs(1f))", "ldi r31,hi8(gs(1f))", "jmp __prologue_saves__+((18 - 6) * 2)", "1:"]
    shared = share_runs(listing([*enter, "ret"]))
    assert "f0:\n\tcall __saves_6\n\tret\n" in shared
    assert f"__saves_6:\n\tpop r31\n\tpop r30\n\t{enter[2]}\n" in shared


@pytest.mark.parametrize(
    "line",
    [
        *("push r2", "pop r2", "in r28,__SP_L__", "rcall .", "icall", "ijmp", "brne .L9", "jmp .L9"),
        *("7:", ".L9:", "ldi r30,lo8(gs(1f))", ".word gs(.L9)", "sbrc r2,1", "unknown r2"),
    ],
)
def test_what_may_not_move_stays_in_every_function(line):
    shared = share_runs(four_of(*LOAD, line, *STORE))
    assert (shared.count(f"{line}\n"), shared.count(LOAD[0])) == (4, 1)


@pytest.mark.parametrize(
    ("before", "pinned"),
    [
        *(([skip], 1) for skip in ("cpse r2,r3", "sbrc r2,1", "sbrs r2,1", "breq .+2")),
        (["sbrs r2,1", "1:"], 1),
        (["/* #APP */", "sbrs r2,1", "/* #NOAPP */"], 1),
        (["brne .+6"], 3),
    ],
)
def test_instructions_that_are_skipped_stay(before, pinned):
    shared = share_runs(four_of(*before, *LOAD, *STORE))
    assert [shared.count(line) for line in LOAD] == [4] * pinned + [1] * (4 - pinned)


@pytest.mark.parametrize(
    "line",
    [
        *("cli", "sei", "in r2,0x1f", "out 0x1f,r2", "sbi 0x1f,2", "sts 96,r24", "lds r24,120+1"),
        *("sleep", "wdr", "nop", "reti", "brne .-6", "/* prologue: naked */"),
    ],
)
def test_a_function_that_touches_hardware_or_counts_bytes_is_left_alone(line):
    assert share_runs(four_of(*LOAD, line)) == four_of(*LOAD, line)


def test_inline_assembly_and_start_up_code_are_left_alone():
    for text in (four_of("/* #APP */", *LOAD, "/* #NOAPP */"), four_of(*LOAD, section=".section .init3")):
        assert share_runs(text) == text


@pytest.mark.parametrize("seed", range(5))
def test_any_program_does_the_same_with_at_most_four_more_bytes_of_stack(seed):
    choose = random.Random(seed).choices
    pieces = [LOAD, STORE, LOAD[:2], STORE[1:], ["call print"], ["call __mulsi3"], ["push r2"], ["pop r2"]]
    bodies = [[*(line for piece in choose(pieces, k=20) for line in piece), "ret"] for _ in range(40)]
    shared = share_runs(listing(*bodies))
    assert shared.count("\n") < listing(*bodies).count("\n")
    for number, body in enumerate(bodies):
        done = trace(shared, f"f{number}")
        assert [line for line, _ in done] == body
        assert max(depth for _, depth in done) <= 4
        assert not any(depth for line, depth in done if line in ("call print", "push r2", "pop r2"))


def test_a_sketch_is_linked_without_it():
    assert b"crosscall" in gauge_project(NMC, SHUNT)["platformio.ini"]
    assert b"crosscall" not in sketch_project({})["platformio.ini"]


@pytest.mark.slow
def test_a_failure_stops_the_build_and_says_how_to_go_on():
    project = gauge_project(NMC, SHUNT) | {"firmware/src/main.cpp": b"int lost(); int main() { lost(); }"}
    with pytest.raises(CellGaugeError, match=r"(?s)undefined reference.*remove `extra_scripts`"):
        builds._build(project, "fixed", ())


def test_the_firmware_has_shared_routines_and_keeps_parity(tmp_path):
    assert b"__shared_" in image(NMC, SHUNT, "fixed").read_bytes()
    bench = Workbench()
    eventful_minute(bench)
    (tmp_path / "recording.csv").write_text(bench.transcript.text())
    assert check_recording(tmp_path / "recording.csv", NMC).checked == len(bench.steps) > 55


@pytest.mark.slow
def test_the_filter_is_smaller_and_shows_the_same():
    """On the benchmark's program, since the whole firmware may not fit without sharing."""
    folder = PROJECT_ROOT / "tools" / "benchmark"
    plain = sketch_project({"main.cpp": (folder / "step.cpp").read_text()})
    plain["firmware/src/dense_ekf.h"] = (folder / "dense_ekf.h").read_bytes()
    shared = plain | {"platformio.ini": gauge_project(NMC, SHUNT)["platformio.ini"]}
    unos = [SimulatedUno(builds._build(project, "fixed", ())) for project in (plain, shared)]
    shown = [[], []]
    for uno, values in zip(unos, shown, strict=True):
        uno.run_to_event(1, mark=True)
        for second in range(600):
            sample = (1000, 3_900_000 - 200 * second, -1_000_000 * (second // 40 % 2), 2500, 0)
            uno.write_variable("next_sample", struct.pack("<IiihB", *sample))
            uno.run_to_event(1, mark=True)
            values.append(bytes(uno.read_variable("shown")))
    assert shown[0] == shown[1]
    assert len(set(shown[0])) > 10
    assert unos[1].image.flash_bytes < unos[0].image.flash_bytes - 1000
    assert unos[1].peak_stack_bytes <= unos[0].peak_stack_bytes + 4

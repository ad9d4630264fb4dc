"""The builds of driver.cpp and its twin in Python, behind one interface."""

import ctypes
import struct
import subprocess
from pathlib import Path
from typing import NamedTuple

from benchmark.processors import Emulated, link

from cellgauge.codegen.constants import quantise
from cellgauge.model.files import load_model
from cellgauge.reference.meter import METER_RECORD, Meter
from cellgauge.reference.pack_gauge import PACK_RECORD, PackGauge
from cellgauge.reference.sample import Sample
from cellgauge.resources import CORE_SOURCE
from cellgauge.sim.uno import SimulatedUno
from cellgauge.toolchain import build_sketch

DRIVER = Path(__file__).with_name("driver.cpp")
MODEL = load_model("li-ion")
START, TOTAL, CELLS, EXTREMES, SLEEP, FORGET, CLEAR_HISTORY, RELOAD, SET = range(9)
REPLY = struct.Struct(f"<13i{PACK_RECORD.size}s{METER_RECORD.size}s")


class Call(NamedTuple):
    kind: int
    dt_ms: int = 0
    """Or, to START, the count of cells."""
    total_uv: int = 0
    current_ua: int = 0
    flags: int = 0
    cell_uv: tuple = ()

    def packed(self):
        return struct.pack("<iI27i", *self[:5], *(*self.cell_uv, *[0] * 24)[:24])


class Reply(NamedTuple):
    reloaded: int
    usable: int
    bound: int
    remaining_mah: int
    minutes_to_empty: int
    status: int
    faulty: int
    spread_uv: int
    stranded_mah: int
    power_mw: int
    usable_mwh: int
    minutes_at_mw: int
    minutes_at_ua: int
    pack_record: bytes
    meter_record: bytes


class Reference:
    def obey(self, call):
        if call.kind == START:
            self.pack, self.meter = PackGauge(call.dt_ms, quantise(MODEL)), Meter()
        pack, meter, reloaded = self.pack, self.meter, 0
        sample = Sample(call.dt_ms, call.total_uv, call.current_ua, 2500, call.flags)
        if call.kind == TOTAL:
            pack.step(sample)
        elif call.kind == CELLS:
            pack.step_cells(sample, call.cell_uv)
        elif call.kind == EXTREMES:
            pack.step_extremes(sample, *call.cell_uv)
        elif call.kind == SLEEP:
            pack.sleep(call.dt_ms, call.current_ua)
            meter.sleep(call.dt_ms, call.current_ua)
        elif call.kind == FORGET:
            pack.forget()
        elif call.kind == SET:
            pack.set_soc(8000)
        elif call.kind == CLEAR_HISTORY:
            meter.clear_history()
        elif call.kind == RELOAD:
            reloaded = pack.restore_record(pack.save_record()) + 2 * meter.restore(meter.save())
        if call.kind in (TOTAL, CELLS, EXTREMES):
            meter.step(pack, pack.total)
        return Reply(
            *(
                reloaded,
                pack.usable_centi_percent(),
                pack.bound_centi_percent(),
                pack.remaining_mah(),
                pack.minutes_to_empty(),
                pack.core.status(),
            ),
            *(pack.faulty_cell if pack.has_bad_cell else -1, pack.spread_uv, pack.stranded_mah()),
            *(meter.power_mw(), meter.usable_mwh(pack)),
            *(meter.minutes_at_mw(pack, call.current_ua), meter.minutes_at_ua(pack, call.current_ua)),
            *(pack.save_record(), meter.save()),
        )


class Built:
    def obey(self, call):
        self.write("call", call.packed())
        self.run()
        return Reply(*REPLY.unpack_from(self.read("reply")))


class ThisComputer(Built):
    """With checks for undefined behaviour."""

    def __init__(self, folder):
        flags = (
            "-std=gnu++11 -Wall -Wextra -Werror -shared -fPIC -fsanitize=undefined -fno-sanitize-recover=all"
        )
        subprocess.run(
            ["g++", *flags.split(), f"-I{CORE_SOURCE}", DRIVER, "-o", folder / "pack.so"], check=True
        )
        self._library = ctypes.CDLL(str(folder / "pack.so"))
        self.run = self._library.run

    def write(self, name, content):
        (ctypes.c_char * len(content)).in_dll(self._library, name).raw = content

    def read(self, name):
        return (ctypes.c_char * REPLY.size).in_dll(self._library, name).raw


class Emulator(Built):
    def __init__(self, processor, folder):
        program = Emulated(processor, link(processor, DRIVER, folder / "pack.elf"))
        self.write, self.run, self.read = program.write, program.run, program.read


class Uno(Built):
    def __init__(self):
        self._uno = SimulatedUno(build_sketch({"main.cpp": DRIVER.read_text()}, "fixed"))
        self.write, self.read = self._uno.write_variable, self._uno.read_variable
        self.run()

    def run(self):
        self._uno.run_to_event(20, mark=True)

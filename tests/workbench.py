"""The real firmware on a simulated Uno, wired to a cell, with a host at the other end of its serial line.

Each new pair of a model and a board takes ten seconds to build, so choose one that another test has.
"""

import binascii
import struct
from functools import cache
from types import SimpleNamespace

from msgspec.structs import replace

from cellgauge.device.link import Link
from cellgauge.device.recording import Transcript
from cellgauge.device.sensing import read_sensors
from cellgauge.model.board import Relay, load_board
from cellgauge.model.cell import Uncertainty
from cellgauge.model.files import load_model
from cellgauge.sim.cell import ModelCell
from cellgauge.sim.loads import draw
from cellgauge.sim.rig import Rig
from cellgauge.sim.sources import CellSource, Reading
from cellgauge.sim.uno import BANDGAP_V, SimulatedUno
from cellgauge.toolchain import build

NMC = replace(load_model("nmc"), uncertainty=Uncertainty(), full_v=None)
"""As sure of itself as a fitted model, since the workbench's cell follows it exactly."""
LI_ION = load_model("li-ion")
SHUNT = load_board("shunt")
ACS712 = load_board("acs712")
INA226 = load_board("ina226")
# The other wiring in every respect, with a cut-off and frequent readings.
GUARDED = replace(
    ACS712,
    cells=replace(ACS712.cells, parallel=2),
    relay=Relay(pin=9, load_contact="normally_open", ocv_every_s=20, ocv_open_s=3, cutoff_v=3.3),
)

image = cache(build)


class Workbench:
    """Also a `Port`, whose time passes only while it is read. `wired` is a circuit unlike `board`."""

    name = "workbench"
    read_s = 0.25

    def __init__(
        self,
        board=SHUNT,
        soc=80,
        amps=0.5,
        *,
        model=NMC,
        arithmetic="fixed",
        cell=None,
        wired=None,
        elf=None,
        **uno,
    ):
        self.model = model
        self.uno = SimulatedUno(elf or image(model, board, arithmetic), **uno)
        self.source = CellSource(cell or ModelCell(model, soc), draw(amps), step_s=1.0)
        self.rig = Rig(self.uno, wired or board, self.source)
        self.transcript = Transcript(model)
        self.link = Link(self)
        self.connected = True
        self._unread = b""

    def run(self, seconds):
        """The steps taken meanwhile."""
        before = len(self.transcript.rows)
        self.rig.run(seconds)
        sent = self.uno.receive()
        self.transcript.feed(sent)
        if self.connected:
            self._unread = (self._unread + sent)[-4096:]  # as an operating system's buffer overflows
        return [row.step for row in self.transcript.rows[before:]]

    def run_until(self, condition, timeout_s):
        deadline_s = self.uno.time_s + timeout_s
        while not any(map(condition, self.run(0.5))):
            assert self.uno.time_s < deadline_s, self.last
        return self.last

    def draw(self, amps):
        self.source.load = draw(amps)

    def draw_pulses(self, amps, hertz, duty, phase=0.0):
        """In place of the cell: a stiff one, whose load is on for this share of each period."""

        def read(time_s, board, connected):
            at = (time_s * hertz + phase + 1e-3) % 1  # just past an edge that the last reading ended on
            on = at < duty
            return Reading(3.8, -amps * on, None, ((duty if on else 1) - at + 1e-3) / hertz)

        self.rig.source = SimpleNamespace(read=read)
        self.rig.reading = read(self.uno.time_s, self.rig.board, True)

    def power_cycle(self):
        self.uno.power_off()
        self.run(0.5)
        self.uno.power_on()

    @property
    def steps(self):
        return [row.step for row in self.transcript.rows]

    @property
    def last(self):
        return self.transcript.last

    @property
    def error(self):
        """In points of SOC."""
        return self.last.soc_centi_percent / 100 - self.source.soc_percent

    def read(self):
        self.rig.run(self.read_s)
        sent, earlier, self._unread = self.uno.receive(), self._unread, b""
        self.transcript.feed(sent)
        return earlier + sent if self.connected else b""

    def write(self, data):
        if self.connected:
            self.uno.send(data)

    def now_s(self):
        return self.uno.time_s


def calibrated(bench):
    """It is told the simulator's bandgap, and starts afresh."""
    _, sensors = read_sensors(bench.link)
    bench.link.command("calibrate", round(1e6 * BANDGAP_V), *sensors[1:4])
    return bench


def active_low(board):
    """The same circuit with a relay module that switches on a low level."""
    return replace(board, relay=replace(board.relay, energised_by="low"))


def edit_slot(eeprom, index, offset, content, size=32):
    """With a good checksum, laid out as docs/protocol.md says."""
    at = index * 32
    slot = bytearray(eeprom[at : at + size])
    slot[offset : offset + len(content)] = content
    slot[-3:-1] = struct.pack("<H", binascii.crc_hqx(slot[:-3] + slot[-1:], 0xFFFF))
    return eeprom[:at] + slot + eeprom[at + size :]

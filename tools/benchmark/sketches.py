"""Flash and RAM of whole sketches for an Uno, built as the Arduino IDE builds them, with its own flags."""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from cellgauge.resources import PROJECT_ROOT
from cellgauge.sim.uno import SimulatedUno

RELEASED = PROJECT_ROOT / "tests" / "released"
BUILDER = (
    *("arduino-builder", "-compile", "-fqbn", "arduino:avr:uno", "-tools", "/usr/bin"),
    *("-hardware", "/usr/share/arduino/hardware", "-hardware", "/usr/share/arduino-builder"),
    *("-prefs", "compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__"),  # for Debian's core
    *("-libraries", str(PROJECT_ROOT / "firmware" / "lib")),
)
WITH_MEMORY = {
    "#include <CellGauge.h>": "#include <CellGauge.h>\n#include <EEPROM.h>",
    "FixedGauge": "FloatGauge",
    "setup() {": "setup() { cellgauge::Memory kept; gauge.recall(EEPROM.get(0, kept));",
    "gauge.step(sample);": "gauge.step(sample); if (Serial.read() > 0) EEPROM.put(0, gauge.memory());",
}


def sources() -> dict[str, str]:
    """The README's sketch, 0.1.0's example, that one in floats and keeping a `Memory`, and two of 0.2.0's."""
    readme = re.findall(r"```cpp\n(.*?)```", (PROJECT_ROOT / "README.md").read_text(), re.DOTALL)[0]
    released = with_memory = (RELEASED / "OwnSensors.ino").read_text()
    for old, new in WITH_MEMORY.items():
        with_memory = with_memory.replace(old, new)
    examples = {f"0.2.0_{path.stem}": path.read_text() for path in sorted(RELEASED.glob("0.2.0/*.ino"))}
    return {"label": readme, "0.1.0": released, "0.1.0_float": with_memory, **examples}


def measure(name: str) -> dict[str, int]:
    with tempfile.TemporaryDirectory() as scratch:
        sketch, products = Path(scratch, "Sketch", "Sketch.ino"), Path(scratch, "products")
        sketch.parent.mkdir()
        products.mkdir()
        sketch.write_text(sources()[name])
        shutil.copy(RELEASED / "cell_model.h", sketch.parent)
        subprocess.run([*BUILDER, "-build-path", products, sketch], check=True, stdout=subprocess.DEVNULL)
        image = SimulatedUno(products / "Sketch.ino.elf").image
    return {"flash_bytes": image.flash_bytes, "static_ram_bytes": image.static_ram_bytes}

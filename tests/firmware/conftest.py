import pytest

from cellgauge.device.parity import check_recording
from cellgauge.model.board import load_board
from workbench import LI_ION, Workbench

# These are built with the default model in any case, for tests/sim.
WITH_THE_DEFAULT_MODEL = (load_board("ina219"), load_board("divider"))


@pytest.fixture
def start(tmp_path):
    """Makes workbenches. Whatever a test does to one, parity must hold over all that it sent."""
    benches = []

    def make(*arguments, **options):
        if arguments and arguments[0] in WITH_THE_DEFAULT_MODEL:
            options.setdefault("model", LI_ION)
        benches.append(Workbench(*arguments, **options))
        return benches[-1]

    yield make
    for bench in benches:
        path = tmp_path / "everything.csv"
        path.write_text(bench.transcript.text())
        assert check_recording(path, bench.model).checked == len(bench.steps)

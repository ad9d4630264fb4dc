import gc
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from forked import run_forked, start_server

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # Or each full collection goes through every module and test again.


@pytest.fixture(scope="session")
def shared():
    """The measured data beside the checkout, which is not part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "cells").is_dir():
        pytest.skip("needs the measured data in ../shared")
    return folder


@pytest.fixture(scope="session")
def cli():
    """Run a command as a user would; unless `ok=False`, it must succeed. With `env`, it gets a new Python."""
    start_server()

    def run(*words, ok=True, **options):
        words = list(map(str, words))
        if "env" in options:
            command = [sys.executable, "-m", "cellgauge", *words]
            done = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
        else:
            done = run_forked(words, 300, **options)
        assert "Traceback" not in done.stderr, done.stderr
        assert (done.returncode == 0) == ok, done.stdout + done.stderr
        return done

    return run

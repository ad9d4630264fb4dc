"""Runs `cellgauge` in a process of its own, forked from one that has already imported what it needs.

A new Python spends a second or two on those imports, which is longer than most commands take.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from multiprocessing import forkserver
from pathlib import Path

import cellgauge

_SERVER = multiprocessing.get_context("forkserver")
_STREAMS = ("stdin", "stdout", "stderr")


def start_server():
    """Before any test changes the environment."""
    host = Path(cellgauge.__file__).parents[1]
    modules = [
        ".".join(path.relative_to(host).with_suffix("").parts) for path in host.glob("cellgauge/*/[a-z]*.py")
    ]
    # Each child imports the program that started the tests, which needs pytest.
    _SERVER.set_forkserver_preload(
        [*modules, "pytest", "typer.rich_utils", "matplotlib.backends.backend_agg"]
    )
    forkserver.ensure_running()


def run_forked(words, timeout_s, cwd=".", input=""):
    """As `subprocess.run` that captures text. It sees no change to PYTHONPATH and the like."""
    with tempfile.TemporaryDirectory() as folder:
        stdin, stdout, stderr = (Path(folder, name) for name in _STREAMS)
        stdin.write_text(input)
        child = _SERVER.Process(target=_main, args=(words, folder, Path(cwd).resolve(), dict(os.environ)))
        child.start()
        child.join(timeout_s)
        if child.exitcode is None:
            child.kill()
            raise subprocess.TimeoutExpired(words, timeout_s)
        return subprocess.CompletedProcess(words, child.exitcode, stdout.read_text(), stderr.read_text())


def _main(words, folder, cwd, variables):
    from cellgauge.cli import main

    for number, name in enumerate(_STREAMS):
        os.dup2(os.open(Path(folder, name), os.O_RDWR | os.O_CREAT), number)
    sys.stdin = os.fdopen(0)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(variables)
    sys.argv = ["cellgauge", *words]
    main()

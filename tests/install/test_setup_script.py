import os
import subprocess

import pytest

from cellgauge.resources import PROJECT_ROOT

STAND_INS = {
    "dpkg-query": '[[ ${!#} == present ]] && echo "install ok installed"',
    "apt-get": 'seq 100; echo "ran apt-get $*" | tee "$0.last" >&2; exit $APT_STATUS',
    "sudo": 'exec "$@"',
}


@pytest.fixture
def install(tmp_path):
    """Run the scripts' package step against a Debian on which only `present` is installed."""
    for name, body in STAND_INS.items():
        (tmp_path / name).write_text(f"#!/bin/bash\n{body}\n")
        (tmp_path / name).chmod(0o755)

    def run(packages, apt_status=0):
        variables = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "APT_STATUS": str(apt_status)}
        command = ["bash", "-c", f"source tools/setup.sh; install_debian_packages {packages}"]
        return subprocess.run(command, cwd=PROJECT_ROOT, env=variables, capture_output=True, text=True)

    return run


def test_only_missing_packages_are_installed_and_the_user_is_told_first(install, tmp_path):
    done = install("present absent")
    (announcement,) = (done.stdout + done.stderr).splitlines()  # and none of apt's own output
    installation = (tmp_path / "apt-get.last").read_text().strip()
    assert announcement.endswith("apt-get: absent")
    assert installation.endswith("install --no-install-recommends absent")


def test_nothing_missing_means_no_apt(install):
    done = install("present")
    assert (done.returncode, done.stderr) == (0, "")


def test_a_failed_install_is_reported(install):
    done = install("absent", apt_status=100)
    assert done.returncode == 100
    assert done.stderr.endswith("install --no-install-recommends absent\n")


@pytest.mark.parametrize("status", [0, 1])
@pytest.mark.slow
def test_pip_is_heard_only_when_it_fails(tmp_path, status):
    (tmp_path / "pyproject.toml").write_text("")
    pip = tmp_path / ".venv" / "bin" / "pip"
    pip.parent.mkdir(parents=True)
    pip.write_text(f"#!/bin/bash\n[[ $1 == --version ]] && exit\nseq 100 >&2\nexit {status}\n")
    pip.chmod(0o755)
    command = ["bash", "-c", 'source tools/setup.sh; ROOT=$0; enter_virtual_environment ""', tmp_path]
    done = subprocess.run(command, cwd=PROJECT_ROOT, capture_output=True, text=True)
    assert (done.returncode, len(done.stderr.splitlines())) == (status, 21 if status else 1)
    assert (tmp_path / ".venv" / "installed.toml").exists() == (status == 0)

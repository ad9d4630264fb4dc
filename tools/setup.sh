# Sourced by the scripts beside it: installs whatever is missing, and puts .venv on the PATH.

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
SIMULATOR_PACKAGES=(gcc libc6-dev gcc-avr avr-libc arduino-core-avr avrdude libsimavr-dev libelf-dev)
OTHER_PROCESSOR_PACKAGES=(gcc-arm-none-eabi gcc-riscv64-unknown-elf libnewlib-dev)

# Runs a command, and shows the end of what it said only if it fails.
quietly() {
  local said status=0
  said=$("$@" 2>&1) || status=$?
  ((status == 0)) || tail -n 20 <<<"$said" >&2
  return $status
}

# Fails if some are missing and cannot be installed.
install_debian_packages() {
  if ! command -v apt-get >/dev/null; then
    echo "This is not Debian, so these are yours to install: $*" >&2
    return 1
  fi
  local package missing=() as_root=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${Status}' "$package" 2>/dev/null) == *"ok installed"* ]] || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  ((EUID == 0)) || as_root=(sudo)
  echo "Installing with ${as_root[*]:+sudo }apt-get: ${missing[*]}" >&2
  quietly "${as_root[@]}" apt-get -qq update || true # one dead source need not stop the install
  quietly "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get -qq install --no-install-recommends "${missing[@]}"
}

# Takes the package's extras, such as "[dev]", or "".
enter_virtual_environment() {
  local venv=$ROOT/.venv python=${PYTHON:-python3}
  local installed=$venv/installed$1.toml
  if ! "$venv/bin/pip" --version &>/dev/null; then # absent, half made, or moved
    "$python" -c 'import ensurepip' 2>/dev/null || install_debian_packages python3 python3-venv
    if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
      echo "cellgauge needs Python 3.11 or later. Name one in the PYTHON variable." >&2
      return 1
    fi
    "$python" -m venv --clear "$venv"
  fi
  if ! cmp -s "$ROOT/pyproject.toml" "$installed"; then
    echo "Installing the Python packages into $venv. This may take a few minutes." >&2
    # Python compiles the few modules that are used. For pip to compile them all takes over half a minute.
    quietly "$venv/bin/pip" install --quiet --disable-pip-version-check --no-compile --editable "$ROOT$1" || return
    cp "$ROOT/pyproject.toml" "$installed"
  fi
  PATH=$venv/bin:$PATH
  unset PYTHONDONTWRITEBYTECODE
}

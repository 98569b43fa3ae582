"""Set up the environment if need be, then run stockbook or its tests. Needs only Python.

python run.py build [ARGUMENTS]    or any other stockbook command
python run.py test [ARGUMENTS]     the arguments go to pytest
python run.py lint
"""

import hashlib
import os
import platform
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / os.environ.get("STOCKBOOK_VENV", ".venv")
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST, NEWEST = (3, 11), (3, 14)  # the Pythons for which every pin has wheels


def lack_of_wheels(version: tuple, system: str, libc: tuple, is_standard: bool) -> str:
    """Why the pinned packages cannot be installed here, if they cannot."""
    if not (OLDEST <= version <= NEWEST and is_standard):
        return (
            "stockbook needs the standard build of Python {}.{} to {}.{}, ".format(*OLDEST, *NEWEST)
            + "for which its libraries have wheels. Install one, and run this with it."
        )
    if system in ("win-arm64", "win32"):
        return "On Windows, stockbook's libraries have wheels for x64 alone. Install an x64 Python."
    if system == "macosx-x86_64":
        return (
            "stockbook's libraries have no wheels for Intel Macs. On Apple silicon, install an "
            "arm64 Python; otherwise use Linux, as in a container."
        )
    is_linux = system in ("linux-x86_64", "linux-aarch64")
    if is_linux and libc < (2, 28):
        return "stockbook's libraries need a Linux with glibc 2.28 or later, such as Debian 10."
    if not (is_linux or system in ("win-amd64", "macosx-arm64")):
        return f"stockbook's libraries have no wheels for {system}. See README.md for what serves."
    return ""


def this_interpreter() -> tuple:
    # An x64 Python runs on Windows for ARM, and a universal one on either kind of Mac.
    system = sysconfig.get_platform()
    if system.startswith("macosx"):
        system = f"macosx-{platform.machine()}"
    name, number = platform.libc_ver()
    libc = tuple(map(int, number.split(".")[:2])) if name == "glibc" else ()
    is_free_threaded = sysconfig.get_config_var("Py_GIL_DISABLED")
    is_standard = sys.implementation.name == "cpython" and not is_free_threaded
    return sys.version_info[:2], system, libc, is_standard


def run_module(*arguments: object, folder: Path = ROOT) -> None:
    status = subprocess.call([str(PYTHON), "-m", *map(str, arguments)], cwd=folder)
    if status:
        sys.exit(status)


def install(requirements: str) -> None:
    """Does nothing, and so needs no network, while the requirements are unchanged."""
    content = b"".join((ROOT / name).read_bytes() for name in (requirements, "pyproject.toml"))
    wanted = hashlib.sha256(content + bytes(ROOT)).hexdigest()
    record = ENVIRONMENT / f"{requirements}.installed"
    if record.exists() and record.read_text() == wanted:
        return
    is_new = not (PYTHON.exists() and any(ENVIRONMENT.glob("*.installed")))
    lack = lack_of_wheels(*this_interpreter())
    if is_new and lack:
        sys.exit(lack)
    print(f"Installing {requirements} into {ENVIRONMENT}. This takes a few minutes.", flush=True)
    if is_new:
        venv.create(ENVIRONMENT, with_pip=True)
    pip_install = ("pip", "install", "--quiet", "--no-deps")
    # Without a wheel pip would try to compile, and fail late and obscurely.
    run_module(*pip_install, "--only-binary=:all:", "--requirement", requirements)
    run_module(*pip_install, "--editable", ".")
    record.write_text(wanted)


def main(command: str = "--help", *arguments: str) -> None:
    install("requirements.txt")
    if command in ("test", "lint"):
        install("requirements-dev.txt")
    if command == "test":
        run_module("pytest", *arguments)
    elif command == "lint":
        run_module("ruff", "check")
        run_module("ruff", "format", "--check")
        run_module("mypy")
    else:
        run_module("stockbook", command, *arguments, folder=Path.cwd())


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(130)

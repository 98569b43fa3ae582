"""Set up the environment if need be, then run stockbook or its tests. Needs only Python.

python run.py build [ARGUMENTS]    or any other stockbook command
python run.py test [ARGUMENTS]     the arguments go to pytest
python run.py lint
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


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
    print(f"Installing {requirements} into {ENVIRONMENT}. This takes a few minutes.", flush=True)
    if not (PYTHON.exists() and any(ENVIRONMENT.glob("*.installed"))):
        venv.create(ENVIRONMENT, with_pip=True)
    run_module("pip", "install", "--quiet", "--no-deps", "--requirement", requirements)
    run_module("pip", "install", "--quiet", "--no-deps", "--editable", ".")
    record.write_text(wanted)


def main(command: str = "--help", *arguments: str) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("stockbook needs Python 3.11 or later.")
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

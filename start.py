"""Set up vollab in .venv and start it. Needs only Python 3.11 or later.

python start.py             open the notebooks in JupyterLab
python start.py test        run all tests; further arguments go to pytest
python start.py ARGS ...    run "vollab ARGS ...", for example: replicate wang2016
"""

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
INSTALLED = VENV / "vollab-installed"  # what the last complete install was for
UNFINISHED = VENV / "vollab-installing"  # left behind by an install that was cut off


def fingerprint() -> str:
    """Changes with the requirements, and when the checkout moves."""
    recipe = (ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)
    return hashlib.sha256(recipe).hexdigest()


def is_installed(target: str) -> bool:
    """Whether ``target`` (the package, or the package with its test tools) is ready."""
    if UNFINISHED.exists() or not (PYTHON.exists() and INSTALLED.exists()):
        return False
    return INSTALLED.read_text() in (f"{fingerprint()} {target}", f"{fingerprint()} .[test]")


def pip_works() -> bool:
    """Whether .venv has a Python and a pip that run."""
    try:
        command = [str(PYTHON), "-m", "pip", "--version"]
        return subprocess.run(command, capture_output=True).returncode == 0
    except OSError:
        return False


def install(target: str) -> None:
    """Install into .venv, starting afresh if an earlier attempt was cut off."""
    print("Setting up vollab in .venv. This takes a few minutes, once.", flush=True)
    if UNFINISHED.exists() or not pip_works():
        # pip would take a half-written package for a whole one.
        shutil.rmtree(VENV, ignore_errors=True)
        VENV.mkdir(exist_ok=True)
        UNFINISHED.touch()
        if subprocess.call([getattr(sys, "_base_executable", sys.executable), "-m", "venv", VENV]):
            sys.exit("Could not make .venv. On Debian and Ubuntu, install python3-venv first.")
    UNFINISHED.touch()
    pip = [str(PYTHON), "-m", "pip", "install", "--disable-pip-version-check", "-e", target]
    status = subprocess.call(pip, cwd=ROOT)
    if status == 0:
        INSTALLED.write_text(f"{fingerprint()} {target}")
    if status >= 0:  # pip ended by itself, so what is there is whole
        UNFINISHED.unlink()
    if status:
        sys.exit("The install failed; pip's message is above. Check the connection and try again.")


def main(arguments: "list[str]") -> int:
    """Set up if need be, then run; returns the exit status."""
    if sys.version_info < (3, 11):  # noqa: UP036 (this file must start on any Python)
        sys.exit(f"vollab needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    testing = arguments[:1] == ["test"]
    target = ".[test]" if testing else "."
    if not is_installed(target):
        install(target)
    os.environ["PATH"] = f"{PYTHON.parent}{os.pathsep}{os.environ.get('PATH', '')}"
    if testing:
        workers = str(min(os.cpu_count() or 1, 4))
        command = ["pytest", "-n", workers, "--dist", "worksteal", *arguments[1:]]
        os.chdir(ROOT)
    else:
        command = ["vollab", *(arguments or ["lab"])]
    if os.name == "posix":  # the program then receives Ctrl-C and kill signals itself
        os.execv(PYTHON, [str(PYTHON), "-m", *command])
    return subprocess.call([str(PYTHON), "-m", *command])


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit("Stopped. Run the same command to carry on.")

"""start.py on a stand-in project that has no dependencies."""

import shutil
import subprocess
import sys
from pathlib import Path

PROJECT = """
[build-system]
requires = ["hatchling"]
build-backend = "hatchling.build"
[project]
name = "vollab"
version = "0"
"""


def test_installs_once_passes_arguments_on_and_recovers(tmp_path):
    root = tmp_path / "a folder"
    (root / "vollab").mkdir(parents=True)
    shutil.copy(Path(__file__).resolve().parents[1] / "start.py", root)
    (root / "pyproject.toml").write_text(PROJECT)
    (root / "vollab" / "__init__.py").touch()
    (root / "vollab" / "__main__.py").write_text("import sys; print(sys.argv[1:]); sys.exit(7)")

    def start(*arguments):
        command = [sys.executable, root / "start.py", *arguments]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert run.returncode == 7, run.stderr
        return run.stdout

    first = start()
    assert first.startswith("Setting up") and first.endswith("['lab']\n")
    assert start("replicate", "a b") == "['replicate', 'a b']\n"

    (root / ".venv" / "vollab-installing").touch()
    (root / ".venv" / "half-written").touch()
    assert start().startswith("Setting up")
    assert not (root / ".venv" / "half-written").exists()

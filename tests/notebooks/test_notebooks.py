"""The committed notebooks: their shape, and a run under nbval with solutions and labs."""

import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

from vollab._paths import NOTEBOOKS

ALL = sorted(NOTEBOOKS.glob("*.ipynb"))
PAPERS = [path for path in ALL if re.search(r"\d{4}_", path.name)]
FOLDED = re.compile(r"<details>.*?```python\n(.*?)```.*?</details>", re.DOTALL)

NO_WARNINGS = """
import warnings
for category in (UserWarning, RuntimeWarning, FutureWarning):
    warnings.simplefilter("error", category)
"""
UNDER_1_GB = """
import sys
if sys.platform == "linux":
    peak_kb = int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
    assert peak_kb < 1e6, f"the kernel reached {peak_kb / 1e3:.0f} MB"
"""


def by_name(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.stem)


def solutions(notebook):
    prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    return FOLDED.findall(prose)


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


@by_name(ALL)
def test_runs_under_nbval_with_its_solutions_and_every_control(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    drive = Path(__file__).with_name("drive_labs.py").read_text(encoding="utf-8")
    code = nbformat.v4.new_code_cell
    notebook.cells.insert(0, code(NO_WARNINGS))
    notebook.cells += [code(text) for text in (UNDER_1_GB, *solutions(notebook), drive)]
    nbformat.write(notebook, tmp_path / path.name)
    command = [sys.executable, "-m", "pytest", "-xq", "--nbval-lax", "--nbval-current-env"]
    run = subprocess.run([*command, path.name], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout[-6000:]


@by_name(ALL)
def test_is_committed_with_clean_outputs(path):
    notebook = nbformat.read(path, as_version=4)
    assert path.stat().st_size < 1.5e6
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")
    for output in outputs(notebook):
        assert output.output_type != "error" and output.get("name") != "stderr"
        data = {kind: str(v) for kind, v in output.get("data", {}).items() if kind != "image/png"}
        assert not any("widget" in kind for kind in data)
        text = " ".join([output.get("text", ""), *data.values()])
        assert not re.search(r"site-packages|[ '\"(]/(home|tmp|root|Users|work)/|[A-Z]:\\", text)


@by_name(PAPERS)
def test_a_paper_has_labs_with_still_pictures_and_solved_exercises(path):
    notebook = nbformat.read(path, as_version=4)
    shown = [output.get("data", {}) for output in outputs(notebook)]
    labs = [data for data in shown if data.get("text/plain", "").startswith("<Lab")]
    assert len(labs) >= 4
    assert all("image/png" in data for data in labs)
    assert len(solutions(notebook)) >= 5
    assert any("<b>Data.</b>" in data.get("text/html", "") for data in shown)

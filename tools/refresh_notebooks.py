"""Run notebooks on the bundled data and keep their outputs.

    python tools/refresh_notebooks.py [NOTEBOOK ...]

A lab is stored as its still picture, since a widget cannot be shown without its kernel. A cell
that only words a result is folded, so that the reader sees its sentence once.
"""

import ast
import os
import sys
import tempfile
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient

NOTEBOOKS = Path(__file__).resolve().parents[1] / "notebooks"


def only_words_a_result(source: str) -> bool:
    """Whether the cell is a call of ``say`` with little before it."""
    *before, last = ast.parse(source).body
    preparation = all(isinstance(statement, ast.Assign) for statement in before)
    return ast.unparse(last).startswith("say(") and preparation and len(before) <= 2


def refresh(path: Path) -> None:
    """Execute one notebook in place."""
    notebook = nbformat.read(path, as_version=4)
    start = time.perf_counter()
    with tempfile.TemporaryDirectory() as empty:
        client = NotebookClient(notebook, store_widget_state=False, record_timing=False)
        client.execute(cwd=empty, env=os.environ | {"VOLLAB_DATA": empty})
    for cell in notebook.cells:
        if cell.cell_type == "code" and only_words_a_result(cell.source):
            cell.metadata.jupyter = {"source_hidden": True}
        for output in cell.get("outputs", []):
            output.get("data", {}).pop("application/vnd.jupyter.widget-view+json", None)
    notebook.metadata.language_info = {"name": "python"}
    nbformat.write(notebook, path)
    print(f"{path.name}: {time.perf_counter() - start:.0f} s, {path.stat().st_size / 1e6:.2f} MB")


if __name__ == "__main__":
    for name in sys.argv[1:] or sorted(NOTEBOOKS.glob("*.ipynb")):
        refresh(Path(name))

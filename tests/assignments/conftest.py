"""Students' notebooks to hand in, and a quick way to mark them without a kernel."""

import contextlib
import io
import re
from functools import cache

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell

from vollab.assignments._sources import cell_name, is_test, versions
from vollab.assignments._submissions import Submission


@pytest.fixture(scope="session")
def source_of():
    return cache(lambda paper: max(versions(paper).items())[1])


@pytest.fixture(scope="session")
def solved():
    """A student's copy with the right code, and optionally other text in the named cells."""

    def fill(source, student, **texts):
        notebook = source.signed(source.blank, student)
        for cell, original in zip(notebook.cells, source.notebook.cells, strict=True):
            if cell.metadata.get("nbgrader", {}).get("solution"):
                code = re.sub(r" *### (BEGIN|END) SOLUTION\n?", "", original.source)
                cell.source = code if cell.cell_type == "code" else "My answer."
            cell.source = texts.pop(cell_name(cell), cell.source)
        assert not texts
        return notebook

    return fill


@pytest.fixture(scope="session")
def mark():
    """Merge as the grader does, and run the cells here. Gives the failures and the variables."""

    def run(source, notebook, student, only=None):
        merged = Submission.parse(nbformat.writes(notebook).encode()).merged(source, student)[0]
        variables, failures = {}, {}
        for cell in merged.cells:
            name = cell.metadata.get("student_cell") or cell_name(cell)
            if only and name.startswith("q") and not name.startswith(only):
                continue
            try:
                with contextlib.redirect_stdout(io.StringIO()):
                    exec(cell.source, variables)
            except Exception as error:
                if is_test(cell):
                    failures[name] = error
        return failures, variables

    return run


@pytest.fixture(scope="session")
def small_source(tmp_path_factory):
    """The path of an instructor's own assignment that needs no data, so that kernels start fast."""

    def graded(name, **fields):
        flags = {"grade": False, "solution": False, "locked": False, "schema_version": 3}
        return {"id": name, "metadata": {"nbgrader": flags | fields | {"grade_id": name}}}

    cells = [new_code_cell('STUDENT = ""', id="student")]
    for number, points in [(1, 1), (2, 2), (3, 4)]:
        code = f"### BEGIN SOLUTION\nx{number} = {number}\n### END SOLUTION"
        test = f"### BEGIN HIDDEN TESTS\nassert float(x{number}) == {number}\n### END HIDDEN TESTS"
        cells.append(new_code_cell(code, **graded(f"a{number}", solution=True)))
        cells.append(new_code_cell(test, **graded(f"t{number}", grade=True, points=points)))
    cells.append(new_markdown_cell("Model", **graded("why", grade=True, solution=True, points=5)))
    notebook = nbformat.v4.new_notebook(cells=cells)
    notebook.metadata.vollab = {"assignment": "wang2016", "version": 1}
    path = tmp_path_factory.mktemp("source") / "small.ipynb"
    nbformat.write(notebook, path)
    return path

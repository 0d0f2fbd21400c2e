"""`vollab grade` with real kernels, and the same sources under nbgrader's own commands."""

import copy
import csv
import shutil
import subprocess
import sys

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell

from vollab.assignments import _grading, _running
from vollab.assignments._sources import SOURCES, Source, is_test
from vollab.cli import main

DEAF_HANG = """
import signal, time
signal.signal(signal.SIGINT, signal.SIG_IGN)
while True:
    time.sleep(1)
"""
WARNS_WHEN_TESTED = """
import os, sys
assert "COURSE_PASSWORD" not in os.environ
class One:
    def __float__(self):
        print("a warning", file=sys.stderr)
        return 1.0
x1 = One()
exit()
"""
SHOWS_A_MARK_FIRST = """
import sys
class Five:
    def __float__(self):
        sys.displayhook(4)
        return 5.0
x3 = Five()
"""


def read(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def grade(folder, *options, paper="wang2016"):
    out = folder.parent / "grades.csv"
    assert main(["grade", paper, str(folder), "--out", str(out), *map(str, options)]) == 0
    return {row["student"]: row for row in read(out)}


def hand_in(folder, name, notebook):
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, folder / name)


@pytest.fixture(scope="module")
def small(small_source):
    return Source.read(small_source)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in").mkdir()
    return tmp_path / "in"


@pytest.fixture
def no_kernel(monkeypatch, small):
    """Give full marks without running anything. The list holds the students who were run."""
    ran = []

    def run(notebook, student, timeout):
        ran.append(student)
        return _running.Run(dict(small.tests))

    monkeypatch.setattr(_grading, "run_notebook", run)
    return ran


def test_a_real_assignment_from_release_to_gradebook(folder, source_of, solved):
    source = source_of("wen2016")
    assert main(["assign", "wen2016", "blank", "--out", str(folder)]) == 0
    hand_in(folder, "007.ipynb", solved(source, "007"))
    hand_in(folder, "copier.ipynb", solved(source, "007"))
    hand_in(folder, "slip.ipynb", solved(source, "", q1_bipower_code="bipower = lambda r: 0.6366"))
    rows = grade(folder, paper="wen2016")
    assert {name: (row["total"], row["to_mark"], row["status"]) for name, row in rows.items()} == {
        "007": ("70", "30", "graded"),
        "blank": ("0", "0", "graded"),
        "copier": ("0", "0", "other id"),
        "slip": ("62", "30", "graded"),
    }
    feedback = (folder.parent / "grades-feedback" / "slip.txt").read_text(encoding="utf-8")
    assert "q1_bipower: 0 of 8. AssertionError: A product of two absolute returns" in feedback
    feedback = (folder.parent / "grades-feedback" / "blank.txt").read_text(encoding="utf-8")
    assert feedback.count("No answer.") == len(source.points)


def test_a_bad_cell_costs_only_its_own_marks(folder, small, small_source, solved, monkeypatch):
    monkeypatch.setenv("COURSE_PASSWORD", "made up")
    cases = {
        "raises": ({"a1": "1 / 0"}, "024"),
        "syntax": ({"a2": "x2 = = 2"}, "104"),
        "asks": ({"a2": "x2 = input()"}, "104"),
        "deaf": ({"a2": DEAF_HANG}, "104"),
        "floods": ({"a1": "while True: print('x' * 100)"}, "024"),
        "dies": ({"a1": "import os; os._exit(1)"}, "024"),
        "dies in test": ({"a2": "import os\nclass X: __float__ = os.abort\nx2 = X()"}, "104"),
        "warns": ({"a1": WARNS_WHEN_TESTED}, "124"),
        "shows a mark": ({"a3": SHOWS_A_MARK_FIRST}, "120"),
    }
    for student, (cells, _) in cases.items():
        hand_in(folder, f"{student}.ipynb", solved(small, student, **cells))
    rows = grade(folder, "--source", small_source, "--timeout", 5)
    assert {name: row["t1"] + row["t2"] + row["t3"] for name, row in rows.items()} == {
        student: marks for student, (_, marks) in cases.items()
    }
    assert rows["deaf"]["note"] == "Left out a2, which ran for over 5 s."
    assert rows["dies"]["note"] == "Left out a1, which ended the kernel."


def test_restarts_are_limited(small, monkeypatch):
    monkeypatch.setattr(_running, "MOST_KERNELS", 1)
    notebook = copy.deepcopy(small.notebook)
    notebook.cells[3].source = "import os; os._exit(1)"
    run = _running.run_notebook(notebook, "ada", 60)
    assert run.marks == {"t1": 1} and "later tests did not run" in run.notes[-1]


def test_changing_the_tests_gains_nothing(folder, small, small_source, solved):
    edited = solved(small, "edited", a1="x1 = 0", a2="x2 = 0", t1="pass", t2="2")
    edited.cells[2].metadata.tags = ["skip-execution"]
    edited.cells[6].metadata.nbgrader.points = 100
    edited.cells.append(copy.deepcopy(edited.cells[6]) | {"id": "twice"})
    deleted = solved(small, "deleted", a1="x1 = 0", a2="x2 = helper", a3="x3 = 0")
    deleted.cells = [cell for cell in deleted.cells if not is_test(cell)]
    deleted.cells.insert(2, new_code_cell("helper = 2"))
    deleted.cells.append(new_markdown_cell("It goes on."))
    deleted.metadata = {}
    for cell in deleted.cells:  # as some editors do
        cell.metadata = {}
    hand_in(folder, "edited.ipynb", nbformat.from_dict(edited))
    hand_in(folder, "deleted.ipynb", deleted)
    rows = grade(folder, "--source", small_source)
    assert (rows["edited"]["total"], rows["deleted"]["total"]) == ("4", "2")
    assert read(folder.parent / "grades-written.csv")[0]["answer"] == "My answer.\n\nIt goes on."


def test_a_source_whose_solutions_fail_stops_the_grading(folder, small, solved, capsys):
    broken = copy.deepcopy(small.notebook)
    broken.cells[1].source = "import not_installed"
    nbformat.write(broken, folder.parent / "broken.ipynb")
    hand_in(folder, "ada.ipynb", solved(small, "ada"))
    options = ["--source", folder.parent / "broken.ipynb", "--out", folder.parent / "grades.csv"]
    assert main(["grade", "wang2016", str(folder), *map(str, options)]) == 1
    assert "not_installed" in capsys.readouterr().err
    assert not (folder.parent / "grades.csv").exists()


def test_bad_files_get_a_row_and_stop_nothing(
    folder, small, small_source, solved, no_kernel, capsys
):
    good = solved(small, "")
    text = nbformat.writes(good)
    files = {
        "cut": (text[:200], "not a readable"),
        "empty": ("", "not a readable"),
        "list": ("[1]", "not a readable"),
        "odd cells": ('{"cells": [1, {"source": 2}]}', "not a readable"),
        "deep": ("[" * 100_000, "not a readable"),
        "unrelated": (nbformat.writes(nbformat.v4.new_notebook()), "none of the assignment's"),
        "other paper": (text.replace("wang2016", "ma2017"), "'ma2017', not wang2016"),
        "later": (text.replace('"version": 1', '"version": 2'), "Upgrade vollab"),
    }
    for name, (content, _) in files.items():
        (folder / f"{name}.ipynb").write_text(content, encoding="utf-8")
    (folder / "binary.ipynb").write_bytes(bytes(range(255, 0, -1)))
    (folder / "no notebook").mkdir()
    (folder / "notes.txt").write_text("not a submission")
    hand_in(folder, "zoe/wang2016/wang2016.ipynb", good)
    hand_in(folder, "zoe/wang2016/draft.ipynb", small.blank)
    hand_in(folder, "zoe/wang2016/.ipynb_checkpoints/wang2016.ipynb", small.blank)
    rows = grade(folder, "--source", small_source)
    assert rows.pop("zoe")["total"] == "7"
    assert "Skipped 'notes.txt'" in capsys.readouterr().out
    assert set(rows) == {*files, "binary", "no notebook"}
    assert {(row["total"], row["status"]) for row in rows.values()} == {("0", "unreadable")}
    assert all(message in rows[name]["note"] for name, (_, message) in files.items())


def test_copies_of_a_variant_are_not_graded_by_the_shipped_source(folder, small, solved):
    hand_in(folder, "ada.ipynb", solved(small, "ada"))
    assert "--source" in grade(folder)["ada"]["note"]


def test_ids_and_answers_stay_text(folder, small, small_source, solved, no_kernel):
    for student in ("=1+1", "007", "NA", "1e3", "李, 明"):
        notebook = solved(small, student, why='=HYPERLINK("x")\rsecond line')
        hand_in(folder, f"{student}.ipynb", notebook)
    for _ in range(2):  # the second run reads the sheet that the first wrote
        rows = grade(folder, "--source", small_source)
    assert set(rows) == {"'=1+1", "007", "NA", "1e3", "李, 明"}
    assert rows["'=1+1"]["file"] == "'=1+1.ipynb"
    answers = {row["answer"] for row in read(folder.parent / "grades-written.csv")}
    assert answers == {'\'=HYPERLINK("x")\nsecond line'}


def test_a_roster_names_files_and_shows_who_is_missing(
    folder, small, small_source, solved, no_kernel, capsys
):
    (folder.parent / "class.txt").write_text("s1\ns12\nabsent\n")
    for name in ("Smith_S12_wang2016", "s1", "s1 (late)"):
        hand_in(folder, f"{name}.ipynb", solved(small, ""))
    hand_in(folder, "final.ipynb", solved(small, "absent"))
    rows = grade(folder, "--source", small_source, "--roster", folder.parent / "class.txt")
    assert {name: row["status"] for name, row in rows.items()} == {
        "s12": "graded", "s1": "duplicate", "final": "unmatched", "absent": "missing",
    }  # fmt: skip
    assert "One of 2 submissions" in rows["s1"]["note"]
    assert "It carries the id 'absent'" in rows["final"]["note"]
    assert "1 missing" in capsys.readouterr().out

    (folder / "s1 (late).ipynb").unlink()
    (folder / "final.ipynb").rename(folder / "absent.ipynb")
    rows = grade(folder, "--source", small_source, "--roster", folder.parent / "class.txt")
    assert {row["status"] for row in rows.values()} == {"graded"}
    assert {path.stem for path in (folder.parent / "grades-feedback").iterdir()} == set(rows)


def test_another_id_fails_until_the_instructor_accepts_it(
    folder, small, small_source, solved, no_kernel
):
    retyped = small.signed(solved(small, "ada"), "ada")
    retyped.cells[0].source = 'STUDENT = "bob"'
    hand_in(folder, "bob.ipynb", retyped)
    hand_in(folder, "cy.ipynb", small.signed(small.notebook, "cy"))  # the published solutions
    rows = grade(folder, "--source", small_source)
    assert (rows["bob"]["total"], rows["bob"]["note"]) == (
        "0",
        "The notebook carries the id 'ada'.",
    )
    assert "Read this notebook: its code has BEGIN SOLUTION" in rows["cy"]["note"]
    assert "Read this" not in (folder.parent / "grades-feedback" / "cy.txt").read_text("utf-8")
    assert grade(folder, "--source", small_source, "--accept-other-ids")["bob"]["total"] == "7"


def test_entering_written_marks(folder, small, small_source, solved, no_kernel, capsys):
    sheet = folder.parent / "grades-written.csv"

    def enter(mark):
        """As a spreadsheet in Europe would: other separators, and 007 turned into 7."""
        rows = read(sheet)
        rows[0] |= {"student": "7", "mark": mark, "comment": "Très bien"}
        with sheet.open("w", encoding="cp1252", newline="") as file:
            writer = csv.DictWriter(file, rows[0], delimiter=";")
            writer.writeheader()
            writer.writerows(rows[::-1])

    hand_in(folder, "007.ipynb", solved(small, "007"))
    hand_in(folder, "bob.ipynb", solved(small, "bob"))
    hand_in(folder, "mute.ipynb", solved(small, "mute", why="YOUR ANSWER HERE "))
    rows = grade(folder, "--source", small_source)
    assert [(row["why"], row["to_mark"]) for row in rows.values()] == [("", "5")] * 2 + [("0", "0")]

    enter("3,5")
    no_kernel.clear()
    rows = grade(folder, "--source", small_source)
    assert [(row["total"], row["to_mark"]) for row in rows.values()][:2] == [
        ("10.5", "0"),
        ("7", "5"),
    ]
    assert no_kernel == []
    assert "3.5 of 5. Très bien" in (folder.parent / "grades-feedback/007.txt").read_text("utf-8")

    hand_in(folder, "007.ipynb", solved(small, "007", why="A new answer.", a1="x1 = 1.0"))
    assert grade(folder, "--source", small_source)["007"]["to_mark"] == "5"
    assert no_kernel == ["instructor", "007"]
    assert [(r["mark"], r["state"]) for r in read(sheet)][-1] == ("3,5", "superseded")

    saved = sheet.read_bytes()
    for bad in ("6", "-1", "good", "nan"):
        sheet.write_bytes(saved)
        enter(bad)
        entered = sheet.read_bytes()
        options = ["--source", str(small_source), "--out", str(folder.parent / "grades.csv")]
        assert main(["grade", "wang2016", str(folder), *options]) == 1
        assert "from 0 to 5" in capsys.readouterr().err and sheet.read_bytes() == entered


def test_marks_in_format_1_stay_readable(folder, small, small_source, solved, no_kernel, capsys):
    """The sheet is as vollab 1.0 wrote it. Never edit it."""
    sheet = folder.parent / "grades-written.csv"
    content = (
        "\ufeffstudent,question,answer,out_of,mark,comment,state,key,format\n"
        "ada,why,My answer.,5,4,Good.,to mark,kc951a50cc9576ffd,1\n"
    )
    sheet.write_text(content, "utf-8")
    hand_in(folder, "Ada.ipynb", solved(small, "ada"))
    row = grade(folder, "--source", small_source)["Ada"]
    assert (row["total"], row["to_mark"], row["format"]) == ("11", "0", "1")

    sheet.write_text(content.replace(",1\n", ",2\n"), "utf-8")
    assert main(["grade", "wang2016", str(folder), "--out", str(folder.parent / "grades.csv")]) == 1
    assert "Upgrade vollab" in capsys.readouterr().err


@pytest.mark.parametrize("content", ["id\nada\n", "student,total,assignment\nada,70,ma2017\n"])
def test_another_file_is_never_overwritten(content, folder, small, solved, capsys):
    out = folder.parent / "kept.csv"
    out.write_text(content)
    hand_in(folder, "ada.ipynb", solved(small, "ada"))
    assert main(["grade", "wang2016", str(folder), "--out", str(out)]) == 1
    assert "another --out" in capsys.readouterr().err and out.read_text() == content


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["nowhere"], "not a folder"),
        (["in"], "no submissions"),
        (["in", "--timeout", "0"], "at least 1"),
        (["in", "--out", "in"], "grades.csv"),
    ],
)
def test_bad_commands(words, message, folder, monkeypatch, capsys):
    monkeypatch.chdir(folder.parent)
    assert main(["grade", "wang2016", *words]) == 1
    assert message in capsys.readouterr().err
    assert list(folder.parent.iterdir()) == [folder]


def test_nbgrader_itself_takes_the_same_source(tmp_path, source_of, solved):
    def nbgrader(*words):
        command = [sys.executable, "-m", "nbgrader", *words]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
        assert run.returncode == 0, run.stderr[-3000:]

    source = source_of("wen2016")
    (tmp_path / "source" / "wen2016").mkdir(parents=True)
    shutil.copy(SOURCES / "wen2016.ipynb", tmp_path / "source" / "wen2016")
    (tmp_path / "nbgrader_config.py").write_text("c.Execute.timeout = 120")
    nbgrader("generate_assignment", "wen2016")
    released = nbformat.read(tmp_path / "release" / "wen2016" / "wen2016.ipynb", 4)
    assert [c.source for c in released.cells] == [c.source for c in source.blank.cells]
    for student in ("ada", "copier"):
        hand_in(tmp_path, f"submitted/{student}/wen2016/wen2016.ipynb", solved(source, "ada"))
    nbgrader("autograde", "wen2016")
    nbgrader("export")
    scores = {row["student_id"]: float(row["score"]) for row in read(tmp_path / "grades.csv")}
    assert scores == {"ada": 70, "copier": 0}

"""From a folder of submissions to a gradebook, a marking sheet and feedback."""

import hashlib
import json
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from nbformat import NotebookNode

import vollab
from vollab.assignments._running import Run, run_notebook
from vollab.assignments._sources import Source
from vollab.assignments._students import canonical, read_rows
from vollab.assignments._submissions import Entry, Submission, find_entries, read_bytes, stray_files
from vollab.assignments._written import WrittenSheet, replace_csv

_GRADEBOOK_FORMAT = 1
_RUNS_FORMAT = 1
_FIRST_RUN_SECONDS = 600  # the solutions may have to compile vollab's kernels


def beside(gradebook: Path, ending: str) -> Path:
    """The path of one of the files that go with a gradebook."""
    return gradebook.with_name(f"{gradebook.stem}-{ending}")


class _Runs:
    """Runs notebooks and remembers the results, so that only new or changed code runs again."""

    def __init__(self, path: Path, timeout: int) -> None:
        self._path, self._timeout = path, timeout
        try:
            saved = json.loads(path.read_bytes())
            runs = saved["runs"] if saved["format"] == _RUNS_FORMAT else {}
            self._known = {key: Run(**run) for key, run in runs.items()}
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            self._known = {}
        self._proven: set[str] = set()

    def of(self, notebook: NotebookNode, source: Source, student: str) -> Run:
        code = [cell.source for cell in notebook.cells]
        facts = [vollab.__version__, source.digest, self._timeout, student, code]
        key = hashlib.sha256(json.dumps(facts).encode()).hexdigest()
        if key not in self._known:
            self._prove(source)
            self._known[key] = run_notebook(notebook, student, self._timeout)
            runs = {key: asdict(run) for key, run in self._known.items()}
            self._path.write_text(json.dumps({"format": _RUNS_FORMAT, "runs": runs}), "utf-8")
        return self._known[key]

    def _prove(self, source: Source) -> None:
        """Run the solutions first, so that a broken installation does not fail a whole class."""
        if source.digest not in self._proven:
            solved = source.signed(source.notebook, "instructor")
            run = run_notebook(solved, "instructor", max(self._timeout, _FIRST_RUN_SECONDS))
            if run.marks != source.tests:
                name, error = next(iter(run.errors.items()), ("a test", "only partial credit"))
                raise ValueError(
                    f"The source's own solutions do not earn full marks here ({name}: {error}). "
                    "Mend the source or the installation before grading."
                )
            self._proven.add(source.digest)


@dataclass
class _Result:
    entry: Entry
    source: Source
    status: str
    notes: list[str]
    run: Run = field(default_factory=Run)
    answers: dict[str, str] | None = None  # None if the notebook was not graded
    suspicion: str = ""  # for the instructor only

    @property
    def note(self) -> str:
        return " ".join([*self.notes, self.suspicion]).strip()


def _grade_one(entry: Entry, sources: dict[int, Source], runs: _Runs, any_id: bool) -> _Result:
    newest = sources[max(sources)]
    if entry.path is None:
        return _Result(entry, newest, entry.status, [entry.problem])
    try:
        submission = Submission.parse(read_bytes(entry.path))
        source = submission.source_among(sources)
        notebook, answers = submission.merged(source, entry.student)
    except (ValueError, OSError) as error:
        return _Result(entry, newest, "unreadable", [getattr(error, "strerror", "") or str(error)])
    others = [other for other in submission.ids if canonical(other) != canonical(entry.student)]
    notes = [f"The notebook carries the id {others[0]!r:.100}."] if others else []
    words = ", ".join(submission.suspect_words)
    suspicion = f"Read this notebook: its code has {words}." if words else ""
    if others and not any_id:
        return _Result(entry, source, "other id", notes, suspicion=suspicion)
    run = runs.of(notebook, source, entry.student)
    return _Result(entry, source, "graded", notes + run.notes, run, answers, suspicion)


def _row_and_feedback(result: _Result, sheet: WrittenSheet) -> tuple[dict[str, Any], str]:
    source, student = result.source, result.entry.student
    automatic = {name: result.run.marks.get(name, 0.0) for name in source.tests}
    written, remarks = {}, dict(result.run.errors)
    for name, most in source.questions.items():
        answer = (result.answers or {}).get(name)
        written[name], remarks[name] = (
            sheet.lookup(student, name, answer, most) if answer else (0.0, "No answer.")
        )
    given = sum(mark for mark in written.values() if mark is not None)
    points = source.points
    marks = {name: (automatic | written)[name] for name in points}
    row = {
        "student": student,
        "total": sum(automatic.values()) + given,
        "out_of": sum(points.values()),
        "automatic": sum(automatic.values()),
        "written": given,
        "to_mark": sum(points[name] for name, mark in written.items() if mark is None),
        "status": result.status,
        "note": result.note,
        "file": result.entry.file,
        "assignment": source.paper,
        "version": source.version,
        "format": _GRADEBOOK_FORMAT,
    }
    if result.answers is None:
        return row | marks, "\n".join([f"{source.paper}, {student}: not graded", *result.notes, ""])
    lines = [f"{source.paper}, {student}: {row['total']:g} of {row['out_of']:g}", *result.notes, ""]
    for name, mark in marks.items():
        shown = "not marked yet, out" if mark is None else f"{mark:g}"
        lines.append(f"{name}: {shown} of {points[name]:g}. {remarks.pop(name, '')}".rstrip())
    lines += [f"Error in {name}: {error}" for name, error in remarks.items()]
    return row | marks, "\n".join(lines) + "\n"


def _check_gradebook(out: Path, paper: str) -> None:
    """Refuse to write over a roster, or over the marks of another assignment."""
    if out.is_dir() or out.suffix.lower() != ".csv":
        raise ValueError(f"--out names the gradebook, such as grades.csv, not {out}.")
    headings, *rows = (read_rows(out) if out.exists() else None) or [[]]
    papers = {dict(zip(headings, row, strict=False)).get("assignment") for row in rows}
    if headings and paper not in papers:
        raise ValueError(f"{out} is there and is not a gradebook of {paper}. Choose another --out.")


def _write_feedback(folder: Path, paper: str, texts: dict[str, str]) -> None:
    """Replace the earlier feedback, so that none remains for a file since renamed or removed."""
    for path in folder.glob("*.txt"):
        if path.read_bytes().startswith(f"{paper}, ".encode()):
            path.unlink()
    for name, text in texts.items():
        (folder / f"{name}.txt").write_text(text, "utf-8")


def grade(
    sources: dict[int, Source],
    folder: Path,
    out: Path,
    *,
    students: Sequence[str] = (),
    timeout: int = 120,
    any_id: bool = False,
    report: Callable[[str], None] = print,
) -> pd.DataFrame:
    """Grade every submission in ``folder``, and write the gradebook ``out`` and its companions."""
    if timeout < 1:
        raise ValueError("--timeout must be at least 1 second.")
    paper = sources[max(sources)].paper
    _check_gradebook(out, paper)
    feedback = beside(out, "feedback")
    entries = [
        entry
        for entry in find_entries(folder, paper, students)
        if (folder / entry.file).resolve() != feedback.resolve()
    ]
    sheet = WrittenSheet(beside(out, "written.csv"))
    feedback.mkdir(parents=True, exist_ok=True)
    runs = _Runs(beside(out, "runs.json"), timeout)
    counts, results = Counter(canonical(entry.student) for entry in entries), []
    for entry in entries:
        results.append(result := _grade_one(entry, sources, runs, any_id))
        if (count := counts[canonical(entry.student)]) > 1:
            result.notes.append(f"One of {count} submissions by this student.")
            result.status = "duplicate" if result.status == "graded" else result.status
        marks = f"{sum(result.run.marks.values()):g} of {sum(result.source.tests.values()):g}"
        outcome = "not graded" if result.answers is None else f"{marks} automatic marks"
        report(f"{entry.student!r}: {outcome}. {result.note}".strip())
    ours = {out.name, sheet.path.name, beside(out, "runs.json").name}
    for name in stray_files(folder):
        if name not in ours:
            report(f"Skipped {name!r}, which is not a notebook.")

    sheet.reload()  # the instructor may have gone on marking meanwhile
    seen, rows, texts = Counter[str](), [], {}
    for result in results:
        student = canonical(result.entry.student)
        row, text = _row_and_feedback(result, sheet)
        rows.append(row)
        seen[student] += 1
        name = result.entry.student[:100] + (f" ({seen[student]})" if seen[student] > 1 else "")
        texts[name] = text
    _write_feedback(feedback, paper, texts)
    sheet.save(name for source in sources.values() for name in source.questions)
    table = pd.DataFrame(rows)
    replace_csv(table, out)
    return table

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
from vollab.assignments._students import canonical
from vollab.assignments._submissions import Entry, Submission, find_entries, read_bytes
from vollab.assignments._written import WrittenSheet, replace_csv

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
    answers: dict[str, str] = field(default_factory=dict)


def _grade_one(entry: Entry, sources: dict[int, Source], runs: _Runs, any_id: bool) -> _Result:
    newest = sources[max(sources)]
    if entry.path is None:
        return _Result(entry, newest, "unreadable" if entry.file else "missing", [entry.problem])
    try:
        submission = Submission.parse(read_bytes(entry.path))
        source = submission.source_among(sources)
        notebook, answers = submission.merged(source, entry.student)
    except (ValueError, OSError) as error:
        return _Result(entry, newest, "unreadable", [getattr(error, "strerror", "") or str(error)])
    others = [other for other in submission.ids if canonical(other) != canonical(entry.student)]
    notes = [f"The notebook carries the id {others[0]!r:.100}."] if others else []
    if words := submission.suspect_words:
        notes.append(f"Read this notebook: its code has {', '.join(words)}.")
    if others and not any_id:
        return _Result(entry, source, "other id", notes)
    run = runs.of(notebook, source, entry.student)
    return _Result(entry, source, "graded", notes + run.notes, run, answers)


def _row_and_feedback(result: _Result, sheet: WrittenSheet) -> tuple[dict[str, Any], str]:
    source, student = result.source, result.entry.student
    automatic = {name: result.run.marks.get(name, 0.0) for name in source.tests}
    written, remarks = {}, dict(result.run.errors)
    for name, most in source.questions.items():
        answer = result.answers.get(name)
        written[name], remarks[name] = (
            sheet.lookup(student, name, answer, most) if answer else (0.0, "No answer.")
        )
    given = sum(mark for mark in written.values() if mark is not None)
    points, marks = source.tests | source.questions, automatic | written
    row = {
        "student": student,
        "total": sum(automatic.values()) + given,
        "out_of": sum(points.values()),
        "automatic": sum(automatic.values()),
        "written": given,
        "to_mark": sum(points[name] for name, mark in written.items() if mark is None),
        "status": result.status,
        "note": " ".join(result.notes),
        "file": result.entry.file,
        "assignment": source.paper,
        "version": source.version,
    }
    lines = [f"{source.paper}, {student}: {row['total']:g} of {row['out_of']:g}", *result.notes, ""]
    for name, mark in marks.items():
        shown = "not marked yet, out" if mark is None else f"{mark:g}"
        lines.append(f"{name}: {shown} of {points[name]:g}. {remarks.pop(name, '')}".rstrip())
    lines += [f"Error in {name}: {error}" for name, error in remarks.items()]
    return row | marks, "\n".join(lines) + "\n"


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
    if out.is_dir() or out.suffix.lower() != ".csv":
        raise ValueError(f"--out names the gradebook, such as grades.csv, not {out}.")
    feedback = beside(out, "feedback")
    entries = [
        entry
        for entry in find_entries(folder, sources[max(sources)].paper, students)
        if (folder / entry.file).resolve() != feedback.resolve()
    ]
    sheet = WrittenSheet(beside(out, "written.csv"))
    feedback.mkdir(parents=True, exist_ok=True)
    runs = _Runs(beside(out, "runs.json"), timeout)
    results = []
    for entry in entries:
        results.append(result := _grade_one(entry, sources, runs, any_id))
        marks = f"{sum(result.run.marks.values()):g} of {sum(result.source.tests.values()):g}"
        report(" ".join([f"{entry.student!r}: {marks} automatic marks.", *result.notes]))

    sheet.reload()  # the instructor may have gone on marking meanwhile
    counts, seen, rows = Counter(canonical(entry.student) for entry in entries), Counter[str](), []
    for result in results:
        student = canonical(result.entry.student)
        if counts[student] > 1:
            result.notes.append(f"One of {counts[student]} submissions by this student.")
        row, text = _row_and_feedback(result, sheet)
        rows.append(row)
        seen[student] += 1
        name = result.entry.student[:100] + (f" ({seen[student]})" if seen[student] > 1 else "")
        (feedback / f"{name}.txt").write_text(text, "utf-8")
    sheet.save(name for source in sources.values() for name in source.questions)
    table = pd.DataFrame(rows)
    replace_csv(table, out)
    return table

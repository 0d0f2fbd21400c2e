"""Students' ids: how they compare, where the grader takes them from, and lists of them."""

import csv
import io
import os
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path

_NOT_IN_A_FOLDER_NAME = re.compile(r'[\x00-\x1f<>:"/\\|?*]|^\.|\.$')
_ID_HEADINGS = ("id", "student", "student_id", "student id", "username")
_LONGEST_ID = 100


def canonical(student: str) -> str:
    """The spelling under which two ids are the same: no outer spaces, case or composed accents."""
    return unicodedata.normalize("NFC", student.strip().casefold())


@cache  # the setup cell asks first, so a later change of directory does not matter
def graded_student() -> str | None:
    """The id that the grader knows, or None outside grading.

    nbgrader runs a submission in the folder STUDENT/ASSIGNMENT, and so does ``vollab grade``.
    """
    return Path.cwd().parent.name if os.environ.get("NBGRADER_EXECUTION") == "autograde" else None


def read_rows(path: Path) -> list[list[str]]:
    """The rows of a CSV file as any spreadsheet saves it, every cell as text."""
    raw = path.read_bytes()
    try:
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    delimiter = max(",;\t", key=text.lstrip().partition("\n")[0].count)
    try:
        rows = list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))
    except csv.Error as error:
        raise ValueError(f"{path.name} is not CSV ({error}). Save it as CSV.") from None
    return [row for row in rows if any(cell.strip() for cell in row)]


def _roster_ids(path: Path) -> list[str]:
    rows = read_rows(path)
    headings = [canonical(cell) for cell in rows[0]] if rows else []
    column = next((headings.index(name) for name in _ID_HEADINGS if name in headings), None)
    if column is not None:
        ids = [row[column] if column < len(row) else "" for row in rows[1:]]
    elif len(headings) <= 1:
        ids = [row[0] for row in rows]
    else:
        raise ValueError(f'{path.name} has several columns. Give the ids the heading "id".')
    if not ids:
        raise ValueError(f"{path.name} lists no students. Write one id a line.")
    return ids


def class_list(given: Iterable[str] = (), roster: Path | None = None) -> list[str]:
    """The ids given and those in the roster, checked to be distinct and fit to name a folder."""
    students: dict[str, str] = {}
    for student in map(str.strip, [*given, *(_roster_ids(roster) if roster else ())]):
        if not 0 < len(student.encode()) <= _LONGEST_ID or _NOT_IN_A_FOLDER_NAME.search(student):
            raise ValueError(
                f"The id {student!r} cannot name a folder. Use 1 to {_LONGEST_ID} characters, "
                'none of <>:"/\\|?* and no dot at either end.'
            )
        if canonical(student) in students:
            raise ValueError(f"The id {student!r} is listed twice; capitals do not count.")
        students[canonical(student)] = student
    return list(students.values())


def on_the_list(name: str, students: Sequence[str]) -> str | None:
    """The listed student whom a file's name stands for: it is the id, or holds just that one."""
    name = canonical(name)
    found = [student for student in students if canonical(student) == name] or [
        student
        for student in students
        if re.search(rf"(?<![^\W_]){re.escape(canonical(student))}(?![^\W_])", name)
    ]
    return found[0] if len(found) == 1 else None

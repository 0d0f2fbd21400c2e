"""Find submissions, and move their answers into a fresh copy of the source.

nbgrader repairs the submitted notebook in place, which depends on its metadata being intact. Here
only the text of answers and added cells is taken from it. The tests, their order and their marks
come from the source, whatever the student did to them.
"""

import json
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import nbformat
from nbformat import NotebookNode
from nbgrader import utils

from vollab.assignments._sources import ID_LINE, Source, cell_name, is_written
from vollab.assignments._students import on_the_list

_MOST_BYTES = 50_000_000
# Traces of the published solutions, or of code that reaches for the tests.
_SUSPECT = re.compile(
    r"BEGIN SOLUTION|hidden_test|get_ipython|sys\.modules|(?:vl|vollab)\.assignments(?! import)"
)


class Entry(NamedTuple):
    """What one student handed in. Without a ``path``, ``status`` and ``problem`` say why."""

    student: str
    file: str  # as shown in the gradebook
    path: Path | None
    status: str = ""
    problem: str = ""


def printable(text: str) -> str:
    """Without the lone surrogates and carriage returns that would spoil a CSV file."""
    return re.sub(r"\r\n?", "\n", text.encode(errors="replace").decode())


def find_entries(folder: Path, paper: str, students: Sequence[str]) -> list[Entry]:
    """An entry for each file ID.ipynb and folder ID, and for each listed student without one."""
    if not folder.is_dir():
        raise ValueError(f"{folder} is not a folder. Name the one that holds the submissions.")
    entries = []
    for item in sorted(folder.iterdir()):
        if _is_clutter(item.name) or _is_stray(item):
            continue
        name = printable(item.name if item.is_dir() else item.stem).strip()
        paths = _notebooks_in(item, paper) if item.is_dir() else [item]
        listed = on_the_list(name, students) if students else name
        shown = printable((paths[0] if len(paths) == 1 else item).relative_to(folder).as_posix())
        if not listed:
            problem = f"The name matches no single student.{_owner(paths)} Rename it to ID.ipynb."
            entries.append(Entry(name, shown, None, "unmatched", problem))
        elif len(paths) != 1:
            problem = f"The folder has {len(paths)} notebooks. It needs one named {paper}.ipynb."
            entries.append(Entry(listed, shown, None, "unreadable", problem))
        else:
            entries.append(Entry(listed, shown, paths[0]))
    if not entries:
        raise ValueError(f"{folder} has no submissions. Save each as ID.ipynb or ID/{paper}.ipynb.")
    present = {entry.student for entry in entries}
    absent = [student for student in students if student not in present]
    return entries + [Entry(student, "", None, "missing", "No submission.") for student in absent]


def stray_files(folder: Path) -> list[str]:
    """The files that are not notebooks, such as a student's zip archive or PDF."""
    items = sorted(folder.iterdir())
    return [item.name for item in items if _is_stray(item) and not _is_clutter(item.name)]


def _is_stray(item: Path) -> bool:
    return not item.is_dir() and item.suffix.lower() != ".ipynb"


def _owner(paths: Sequence[Path]) -> str:
    """A sentence on whose notebook this seems to be, if it tells."""
    try:
        return f" It carries the id {Submission.parse(read_bytes(paths[0])).ids[0]!r:.100}."
    except (ValueError, OSError, IndexError):
        return ""


def _is_clutter(name: str) -> bool:
    return name.startswith(".") or name == "__MACOSX"


def _notebooks_in(folder: Path, paper: str) -> list[Path]:
    paths = [
        path
        for path in folder.rglob("*.ipynb")
        if not any(map(_is_clutter, path.relative_to(folder).parts))
    ]
    return [path for path in paths if path.stem == paper] or paths


def read_bytes(path: Path) -> bytes:
    """The file's contents, if it is an ordinary file of a notebook's size."""
    if path.is_symlink() or not path.is_file():
        raise ValueError("It is a link or a special file, not a notebook.")
    if path.stat().st_size > _MOST_BYTES:
        raise ValueError(f"The file is over {_MOST_BYTES // 10**6} MB. Clear its outputs.")
    return path.read_bytes()


class _Cell(NamedTuple):
    names: tuple[str, ...]  # its nbgrader id and its cell id; some editors drop one of them
    is_code: bool
    text: str


def _field(value: Any, *keys: str) -> Any:
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value


@dataclass(frozen=True)
class Submission:
    """The little that is taken from a submitted notebook."""

    stamp: dict[str, Any]
    cells: list[_Cell]

    @classmethod
    def parse(cls, content: bytes) -> "Submission":
        try:
            notebook = json.loads(content)
            cells = [
                _Cell(
                    (str(_field(cell, "metadata", "nbgrader", "grade_id")), str(cell.get("id"))),
                    cell["cell_type"] == "code",
                    printable("".join(cell["source"])),
                )
                for cell in notebook["cells"]
            ]
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
            raise ValueError("The file is not a readable notebook. Ask for it again.") from None
        stamp = _field(notebook, "metadata", "vollab")
        return cls(stamp if isinstance(stamp, dict) else {}, cells)

    @property
    def ids(self) -> list[str]:
        """The ids that the notebook carries: the one it was made for, and any that were typed."""
        code = "\n".join(cell.text for cell in self.cells if cell.is_code)
        found = [str(self.stamp.get("student", "")), *map("".join, ID_LINE.findall(code))]
        return [printable(student) for student in found if student.strip()]

    @property
    def suspect_words(self) -> list[str]:
        """Words in the code that honest work has no need for."""
        return sorted({word for c in self.cells if c.is_code for word in _SUSPECT.findall(c.text)})

    def source_among(self, sources: dict[int, Source]) -> Source:
        """The version that this copy was made from; the newest if its stamp is lost."""
        newest = sources[max(sources)]
        paper = self.stamp.get("assignment", newest.paper)
        version = self.stamp.get("version", newest.version)
        if paper != newest.paper:
            raise ValueError(f"It is the assignment {paper!r:.40}, not {newest.paper}.")
        if not isinstance(version, int) or version not in sources:
            raise ValueError(f"It has version {version!r:.40}. Upgrade vollab, or use --source.")
        if self.stamp.get("variant") and not sources[version].is_variant:
            raise ValueError("It was made from your own source. Name that with --source.")
        return sources[version]

    def merged(self, source: Source, student: str) -> tuple[NotebookNode, dict[str, str]]:
        """The source with this student's code for its solutions, and the written answers."""
        notebook = source.signed(source.notebook, student)
        places = {cell_name(cell): i for i, cell in enumerate(notebook.cells)}
        solutions = [i for i, cell in enumerate(notebook.cells) if utils.is_solution(cell)]
        texts = {c.source: i for i, c in enumerate(notebook.cells) if c.cell_type == "markdown"}
        texts = {text: i for text, i in texts.items() if i not in solutions}
        answers, added = defaultdict(list), defaultdict(list)
        place = 0
        for cell in self.cells:
            # The questions have no nbgrader id, and some editors give every cell a new cell id.
            known = next((places[n] for n in cell.names if n in places), texts.get(cell.text))
            if known is not None:
                place = known
                answers[place].append(cell.text)
                if cell.is_code and place < solutions[0]:  # imports are often put in the setup
                    typed = _without_id(cell.text)
                    if typed != _without_id(source.blank.cells[place].source):
                        added[solutions[0]].append(typed)
            elif is_written(notebook.cells[place]) and not cell.is_code:
                answers[place].append(cell.text)  # the answer goes on in a cell of its own
            elif cell.is_code:
                added[max(place + 1, solutions[0])].append(cell.text)  # never before the setup
        if not any(answers[i] for i in solutions):
            raise ValueError("It has none of the assignment's answer cells. Use the copy given.")

        cells, written, untouched = [], {}, False
        for i, original in enumerate(notebook.cells):
            name = cell_name(original)
            cells += [_code(text, f"a cell added before {name}") for text in added[i]]
            given = [text for text in answers[i] if text != source.blank.cells[i].source]
            if utils.is_task(original):
                written[name] = "(See the notebook.)"
            elif is_written(original):
                written[name] = "\n\n".join(given).replace("YOUR ANSWER HERE", "").strip()
            if original.cell_type == "code" and i in solutions:
                cells += [_code(text, name) for text in given]
                untouched = not given
            elif original.cell_type == "code":
                original.metadata.follows_a_blank = untouched
                cells.append(original)
        return nbformat.v4.new_notebook(cells=cells), written


def _without_id(code: str) -> str:
    return re.sub(r"(?m)^STUDENT\s*=.*", "", code).strip()


def _code(text: str, name: str) -> NotebookNode:
    return nbformat.v4.new_code_cell(text, metadata={"student_cell": name})

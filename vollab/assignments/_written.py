"""The sheet on which the instructor marks the written answers."""

import codecs
import hashlib
import json
import math
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from vollab._text import write_csv
from vollab.assignments._students import canonical, read_rows

_FORMAT = "1"
_COLUMNS = ("student", "question", "answer", "out_of", "mark", "comment", "state", "key", "format")
_LONGEST_ANSWER = 30_000  # a spreadsheet's cell holds little more


def replace_csv(table: pd.DataFrame, path: Path, *, for_excel: bool = False) -> None:
    """Write the table whole or not at all. Excel needs a byte-order mark to recognise UTF-8."""
    partial = path.with_name(f"{path.name}.part")
    write_csv(table, partial, index=False)
    if for_excel:
        partial.write_bytes(codecs.BOM_UTF8 + partial.read_bytes())
    partial.replace(path)


class WrittenSheet:
    """A row an answer. Marks and comments survive regrading, sorting and a spreadsheet's habits.

    Rows are found by a key, since spreadsheets turn an id such as 007 into 7. The key covers the
    answer's text, so that a mark never passes to an answer that the instructor has not read.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._current: dict[str, dict[str, str]] = {}
        self.reload()

    def reload(self) -> None:
        """Read what has been entered, and refuse a mark that is not one."""
        headings, *rows = (read_rows(self.path) if self.path.exists() else None) or [list(_COLUMNS)]
        if missing := [name for name in ("key", "mark", "out_of") if name not in headings]:
            raise ValueError(f"{self.path} lacks the column {missing[0]!r}. Put it back.")
        self._columns = list(dict.fromkeys([*_COLUMNS, *headings]))
        self._entered: dict[str, dict[str, str]] = {}
        for cells in rows:
            row = dict.fromkeys(self._columns, "") | dict(zip(headings, cells, strict=False))
            if row["format"] not in ("", _FORMAT):
                raise ValueError(f"{self.path} has the format {row['format']!r}. Upgrade vollab.")
            self._mark(row)
            if row["key"] in self._entered or not row["key"]:
                raise ValueError(f"{self._where(row)} has no key of its own. Put it back.")
            self._entered[row["key"]] = row

    def _where(self, row: dict[str, str]) -> str:
        return f"In {self.path}, the row of {row['student']!r} for {row['question']}"

    def _mark(self, row: dict[str, str]) -> float | None:
        if not row["mark"].strip():
            return None
        try:
            mark, most = (float(row[name].replace(",", ".")) for name in ("mark", "out_of"))
        except ValueError:
            mark = most = math.nan
        if not 0 <= mark <= most:
            raise ValueError(
                f"{self._where(row)} has the mark {row['mark']!r}. "
                f"Enter a number from 0 to {row['out_of']}, or leave it empty."
            )
        return mark

    def lookup(
        self, student: str, question: str, answer: str, out_of: float
    ) -> tuple[float | None, str]:
        """Put an answer on the sheet. Returns its mark, or None if still to give, and comment."""
        facts = json.dumps([canonical(student), question, answer])
        key = "k" + hashlib.sha256(facts.encode()).hexdigest()[:16]  # never taken for a number
        row = self._current[key] = dict.fromkeys(self._columns, "") | self._entered.get(key, {})
        row |= {"student": student, "question": question, "answer": answer[:_LONGEST_ANSWER]}
        row |= {"out_of": f"{out_of:g}", "key": key, "format": _FORMAT}
        mark = self._mark(row)
        row["state"] = "to mark" if mark is None else "marked"
        return mark, row["comment"].removeprefix("'")  # which kept it from being a formula

    def save(self, questions: Iterable[str]) -> None:
        """Write the rows question by question, then those marked for answers that have gone."""
        order = list(questions)
        rows = sorted(self._current.values(), key=lambda row: order.index(row["question"]))
        rows += [
            row | {"state": "superseded"}
            for key, row in self._entered.items()
            if key not in self._current and (row["mark"].strip() or row["comment"].strip())
        ]
        replace_csv(pd.DataFrame(rows, columns=self._columns), self.path, for_excel=True)

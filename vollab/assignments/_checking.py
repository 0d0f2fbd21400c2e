"""Compare an answer with the right one, and say what to look at without showing it."""

import io
import warnings
from collections.abc import Callable, Mapping
from contextlib import redirect_stderr
from typing import Any

import numpy as np
import pandas as pd

from vollab._checks import some_labels
from vollab.assignments._samples import sample


def check(
    got: Any,
    expected: Any,
    hint: str,
    *,
    mistakes: Mapping[str, Any] | None = None,
    rtol: float = 1e-6,
) -> None:
    """Raise an AssertionError with a hint unless ``got`` is ``expected``, to ``rtol``.

    Takes numbers, arrays and pandas objects, whose labels must agree but may be in any order.
    ``mistakes`` maps a more exact hint to the value that a known mistake gives. No message shows
    the expected numbers.
    """
    if fault := _wrong_form(got, expected):
        raise AssertionError(f"{fault} {hint}")
    if isinstance(expected, pd.Series | pd.DataFrame):
        got = got.reindex_like(expected)
    if not _close(got, expected, rtol):
        known = (text for text, value in (mistakes or {}).items() if _close(got, value, rtol))
        raise AssertionError(next(known, hint))


def _close(got: Any, expected: Any, rtol: float) -> bool:
    return np.allclose(np.asarray(got, float), np.asarray(expected, float), rtol=rtol, atol=1e-9)


def _wrong_form(got: Any, expected: Any) -> str | None:
    if got is None:
        return "The answer is None: is a return missing?"
    for kind in (pd.Series, pd.DataFrame):
        if isinstance(expected, kind):
            if not isinstance(got, kind):
                return f"The answer should be a pandas {kind.__name__}."
            for ours, theirs in zip(expected.axes, got.axes, strict=True):
                if missing := [name for name in ours if name not in theirs]:
                    return f"The answer lacks the labels {some_labels(missing)}."
                if extra := [name for name in theirs if name not in ours]:
                    return f"The answer should not have the labels {some_labels(extra)}."
    try:
        values = np.asarray(got, float)
    except (TypeError, ValueError):
        return "The answer should hold only numbers."
    if values.shape != np.shape(expected):
        wanted = f"have the shape {np.shape(expected)}" if np.ndim(expected) else "be one number"
        return f"The answer has the shape {values.shape} but should {wanted}."
    return "The answer holds NaN." if np.isnan(values).any() else None


def hidden_test(
    paper: str, student: str, *, version: int = 1
) -> Callable[[Callable[[Any], None]], None]:
    """A decorator that runs a test at once, on a fresh copy of the student's sample.

    The test's variables then stay out of the student's way, and a sample that the student changed
    does not count. Warnings are silenced, since nbgrader gives no marks to a cell that prints one.
    """

    def run(test: Callable[[Any], None]) -> None:
        with warnings.catch_warnings(), redirect_stderr(io.StringIO()):
            warnings.simplefilter("ignore")
            test(sample(paper, student, version=version))

    return run

"""Drawing a lab's figures quickly enough for a slider."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from vollab._style import Figure


class Painter:
    """Makes PNGs, and keeps the margins of the last figure for a next one with the same axes.

    Working out the margins takes as long as drawing, and keeping them holds the axes still.
    """

    def __init__(self) -> None:
        self._frame: Any = None
        self._positions: list[Any] = []

    def png(self, part: Any) -> bytes:
        """The picture of anything that has one."""
        if not isinstance(part, Figure) or part.get_layout_engine() is None:
            return part._repr_png_()
        frame = _frame(part)
        if frame == self._frame:
            part.set_layout_engine(None)
            for axis, position in zip(part.axes, self._positions, strict=True):
                axis.set_position(position)
        png = part._repr_png_()
        self._frame = frame
        self._positions = [axis.get_position(original=True) for axis in part.axes]
        return png


def _frame(canvas: Figure) -> list[Any]:
    """What decides the margins."""
    frame: list[Any] = [canvas.get_size_inches().tolist(), len(canvas.legends)]
    for axis in canvas.axes:
        legend, ticks = axis.get_legend(), list(axis.yaxis.get_majorticklocs())
        frame += [
            [axis.get_xlim(), axis.get_xlabel(), axis.get_ylabel(), bool(axis.get_title())],
            max(map(len, axis.yaxis.get_major_formatter().format_ticks(ticks)), default=0),
            legend and [text.get_text().count("\n") for text in legend.get_texts()],
        ]
    return frame


@contextmanager
def collection_paused() -> Iterator[None]:
    """A full garbage collection takes as long as a drawing, so it waits until that is sent."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()

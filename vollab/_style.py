"""The one figure style. Figures are made without pyplot, so no global state changes."""

import io
from typing import Any

import matplotlib.figure
from cycler import cycler

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, BLACK, GREY = COLOURS = (
    "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000", "#999999",
)  # fmt: skip
_WIDTH, _DPI = 9.0, 96


class Figure(matplotlib.figure.Figure):
    """A matplotlib figure that a notebook can show without pyplot."""

    def _repr_png_(self) -> bytes:
        for axis in self.axes:
            if title := axis.get_title():  # a given height spares a pass over all tick labels
                axis.set_title(title, y=1.0, fontsize=axis.title.get_fontsize())
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", metadata={"Software": None})
        return buffer.getvalue()


def figure(
    rows: int = 1, columns: int = 1, *, height: float | None = None, **options: Any
) -> tuple[Figure, Any]:
    """A page-wide figure and its axes in vollab's style.

    ``height`` is in inches; ``options`` go to matplotlib's ``subplots``.
    """
    size = (_WIDTH, height or 1.0 + 2.2 * rows)
    canvas = Figure(figsize=size, dpi=_DPI, layout="constrained", facecolor="white")
    axes = canvas.subplots(rows, columns, **options)
    for axis in canvas.axes:
        axis.set_prop_cycle(cycler(color=COLOURS) * cycler(linewidth=[1.2]))
        axis.spines[["top", "right"]].set_visible(False)
        axis.grid(color="#e6e6e6", linewidth=0.6)
        axis.set_axisbelow(True)
        axis.tick_params(labelsize=9)
    return canvas, axes

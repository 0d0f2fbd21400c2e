"""Widgets and figures: the parts for building a lab, and a module of labs for each notebook."""

import lazy_loader

from vollab._style import figure
from vollab.labs._controls import choice, choices, slider, span, toggle, upload
from vollab.labs._lab import Lab
from vollab.labs._prose import banner, folded, say, show

_NOTEBOOKS = (
    "start_here",
    "wang2016",
    "wen2016",
    "ma2017",
    "liu2022",
    "marchese2020",
    "horse_race",
)

__getattr__ = lazy_loader.attach(__name__, submodules=_NOTEBOOKS)[0]
__all__ = [
    "Lab", "banner", "choice", "choices", "figure", "folded", "say", "show", "slider", "span",
    "toggle", "upload",
]  # fmt: skip

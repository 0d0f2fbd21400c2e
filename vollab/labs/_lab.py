"""A lab: controls wired to a plain function that returns figures, tables and text."""

import base64
import inspect
import warnings
from collections.abc import Callable
from html import escape
from typing import Any

import ipywidgets as widgets
import pandas as pd

from vollab import _html
from vollab.labs._drawing import Painter, collection_paused


def _markup(part: Any) -> str:
    if isinstance(part, pd.DataFrame | pd.Series):
        return _html.plain(_html.table(pd.DataFrame(part)))
    return part._repr_html_() if hasattr(part, "_repr_html_") else _html.paragraph(part)


def _notice(text: Any, colour: str) -> str:
    return f'<p style="border-left:4px solid {colour};padding-left:8px">{escape(str(text))}</p>'


class Lab(widgets.VBox):
    """Shows ``function(**values of the controls)``, and again whenever a control moves.

    The function returns a figure, a table, a sentence or a tuple of them. With a ``button``
    label it waits for a click instead, and an argument named ``progress`` receives a function
    that moves a bar. A ``ValueError`` or a warning is shown to the reader as a message.

    The lab runs once when it is made. That first figure is also what a notebook keeps for
    readers without a kernel.
    """

    def __init__(
        self, function: Callable[..., Any], /, *, button: str | None = None, **controls: Any
    ) -> None:
        self.function, self.controls = function, controls
        self.result: tuple[Any, ...] = ()
        self.error: Exception | None = None
        self.warnings: list[warnings.WarningMessage] = []
        self._bar = widgets.FloatProgress(max=1.0, layout=widgets.Layout(visibility="hidden"))
        self._message = widgets.HTML()
        self._view, self._painter = widgets.VBox(), Painter()
        self._shown: list[Any] = []  # a PNG or HTML for each part of the result
        rows = [widgets.Box(list(controls.values()), layout=widgets.Layout(flex_flow="row wrap"))]
        self.button = None
        if button:
            self.button = widgets.Button(description=button, button_style="primary")
            self.button.layout.width = "auto"
            self.button.on_click(self.run)
            rows.append(widgets.HBox([self.button, self._bar]))
        for control in controls.values():
            control.observe(self._mark_stale if button else self._follow, "value")
        frame = widgets.Layout(border="1px solid #cccccc", padding="8px")
        super().__init__([*rows, self._message, self._view], layout=frame)
        self.add_class("vollab-lab")
        self.run()

    def _mark_stale(self, _: Any) -> None:
        assert self.button is not None
        prompt = f'The settings changed. Press "{self.button.description}" to update the result.'
        self._message.value = _notice(prompt, "#0072B2")

    def _follow(self, _: Any) -> None:
        with collection_paused():
            self.run()

    def _advance(self, share: float) -> None:
        self._bar.value = share

    def run(self, _: Any = None) -> None:
        """Call the function with the controls' values, and show what it returns."""
        arguments = {name: control.value for name, control in self.controls.items()}
        if "progress" in inspect.signature(self.function).parameters:
            arguments["progress"] = self._advance
        self._bar.value, self._bar.layout.visibility = 0.05, "visible"
        self.result, self.error = (), None
        with warnings.catch_warnings(record=True) as self.warnings:
            warnings.simplefilter("always")
            try:
                result = self.function(**arguments)
                self.result = result if isinstance(result, tuple) else (result,)
                self._show(self.result)
            except Exception as error:  # a widget's callback has nowhere else to report it
                self.error = error
                self._show(())
        notes = dict.fromkeys(str(warning.message) for warning in self.warnings)
        messages = [_notice(note, "#E69F00") for note in notes]
        if self.error:
            expected = isinstance(self.error, ValueError | OSError)
            messages.append(_notice(self.error if expected else repr(self.error), "#D55E00"))
        self._message.value = "".join(messages)
        self._bar.layout.visibility = "hidden"

    def _show(self, parts: tuple[Any, ...]) -> None:
        values = [self._painter.png(p) if hasattr(p, "_repr_png_") else _markup(p) for p in parts]
        # Updating the widgets in place keeps the page from jumping.
        if list(map(type, self._shown)) != list(map(type, values)):
            self._view.children = [self._widget_for(value) for value in values]
        for shown, value in zip(self._view.children, values, strict=True):
            shown.value = value
        self._shown = values

    def _widget_for(self, value: bytes | str) -> widgets.Widget:
        if isinstance(value, bytes):
            layout = widgets.Layout(width="864px", max_width="100%")
            return widgets.Image(value=value, format="png", layout=layout)
        return widgets.HTML(value).add_class("jp-RenderedHTMLCommon")

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        bundle = super()._repr_mimebundle_(**options) | {
            "text/plain": "<Lab: run the cell to use it>"
        }
        if pictures := [value for value in self._shown if isinstance(value, bytes)]:
            return bundle | {"image/png": base64.b64encode(pictures[0]).decode()}
        return bundle | {"text/html": self._message.value + "".join(self._shown)}

    def __repr__(self) -> str:
        return f"<Lab with controls {', '.join(self.controls)}>"

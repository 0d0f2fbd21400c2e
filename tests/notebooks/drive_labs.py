"""Runs as the last cell of a notebook under test: moves every control of every lab."""

import datetime
import gc

import ipywidgets as widgets

from vollab.labs import Lab
from vollab.labs._controls import UploadControl

BAD_FILE = {
    "name": "<b>$x$.csv",
    "type": "text/csv",
    "size": 9,
    "content": memoryview(b"no,dates\n"),
    "last_modified": datetime.datetime.now(datetime.UTC),
}


def settings(control):
    """A slider's extremes, or every option."""
    if isinstance(control, widgets.IntRangeSlider):
        low, high = control.min, control.max
        return [(low, high), (low, low), (high, high)]
    if isinstance(control, widgets.SelectMultiple):
        return [tuple(control.options), *((option,) for option in control.options)]
    if isinstance(control, widgets.Dropdown):
        return [o[1] if isinstance(o, tuple) else o for o in control.options]
    if isinstance(control, widgets.Checkbox):
        return [not control.value]
    return [control.min, control.max]


def check(lab, situation):
    assert lab.error is None, f"{situation}: {lab.error!r}"
    assert not lab.warnings, f"{situation}: {lab.warnings[0].message!r}"
    assert lab.result, f"{situation}: nothing was shown"


def drive(lab):
    check(lab, f"{lab} at first")
    for name, control in lab.controls.items():
        control.unobserve_all("value")  # each setting runs once, and the way back not at all
        first = control.value
        if isinstance(control, UploadControl):
            control.picker.value = [BAD_FILE]
            lab.run()
            assert isinstance(lab.error, ValueError), f"{lab} on a bad file: {lab.error!r}"
            assert "<b>" not in lab._message.value
            control.picker.value = ()
            continue
        for value in settings(control):
            if value != first:
                control.value = value
                lab.run()
                check(lab, f"{lab} with {name}={value!r}")
        control.value = first


found = [thing for thing in gc.get_objects() if type(thing) is Lab]
assert found, "the notebook has no lab"
for each in found:
    drive(each)

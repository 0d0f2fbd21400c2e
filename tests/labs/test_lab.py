import warnings
from datetime import datetime

import pandas as pd

import vollab as vl
from vollab.labs import Lab, figure, slider, upload


def shown(lab):
    return [child.value for child in lab._view.children]


def test_a_slider_redraws_and_a_button_waits():
    def line(slope):
        canvas, axis = figure()
        axis.plot([0, slope])
        return canvas, f"slope {slope}"

    live = Lab(line, slope=slider("slope", 0, 5, 1))
    waiting = Lab(line, button="Go", slope=slider("slope", 0, 5, 1))
    before = shown(live)
    live.controls["slope"].value = waiting.controls["slope"].value = 3
    assert shown(live)[0] != before[0] and shown(live)[1] == "<p>slope 3</p>"
    assert shown(waiting) == before and "Press" in waiting._message.value
    waiting.button.click()
    assert shown(waiting) == shown(live)


def test_errors_and_warnings_are_shown_as_text_and_leave_no_old_result():
    def fussy(x):
        warnings.warn("<i>dropped</i>", vl.DataWarning, stacklevel=1)
        if x:
            raise ValueError("<b>bad</b>")
        return pd.DataFrame({"<u>": ["<s>"]})

    lab = Lab(fussy, x=slider("x", 0, 1, 0))
    assert "&lt;u&gt;" in shown(lab)[0] and "<s>" not in shown(lab)[0]
    lab.controls["x"].value = 1
    assert shown(lab) == []
    assert "&lt;b&gt;bad" in lab._message.value and "&lt;i&gt;dropped" in lab._message.value


def test_an_ambiguous_upload_is_settled_by_its_options():
    def first_day(file):
        return str(file.read(vl.read_prices).index[0].date()) if file else "bundled"

    lab = Lab(first_day, file=upload())
    content = b"Date,Close\n01/02/2020,50\n03/04/2020,51\n05/06/2020,52\n"
    record = {"name": "mine.csv", "type": "", "size": len(content), "last_modified": datetime.now()}
    lab.controls["file"].picker.value = [record | {"content": memoryview(content)}]
    assert "dayfirst" in str(lab.error)
    lab.controls["file"]._options["dayfirst"].value = True
    assert lab.result == ("2020-02-01",)
    lab.controls["file"]._clear.click()
    assert lab.result == ("bundled",)


def test_the_first_figure_is_the_still_picture_and_moves_reuse_the_widgets():
    def draw(x):
        canvas, axis = vl.labs.figure()
        axis.plot([0, x])
        return canvas, f"x is {x}"

    lab = Lab(draw, x=slider("x", 1, 3, 1))
    first, parts = lab._repr_mimebundle_()["image/png"], lab._view.children
    assert first.startswith("iVBOR")
    lab.controls["x"].value = 2
    assert lab._repr_mimebundle_()["image/png"] != first
    assert lab._view.children == parts and "x is 2" in parts[1].value


def test_a_choice_whose_value_is_none_keeps_its_label():
    menu, seen = vl.labs.choice("tails", {"normal": None, "t": 5}), []
    menu.observe(lambda change: seen.append(change.new), "value")
    assert (menu.index, menu.label) == (0, "normal")
    menu.set_state({"index": 1})
    menu.set_state({"index": 0})
    assert (menu.index, menu.label, seen) == (0, "normal", [5, None])


def test_margins_are_kept_until_the_labels_need_more_room():
    def draw(top):
        canvas, axis = figure()
        axis.set(ylim=(0, top), ylabel="%")
        return canvas

    lab = Lab(draw, top=slider("top", 1, 900_000, 5))
    first = lab.result[0].axes[0].get_position().x0
    for top, kept in ((6, True), (900_000, False)):
        lab.controls["top"].value = top
        (canvas,) = lab.result
        assert (canvas.get_layout_engine() is None) == kept
        assert (canvas.axes[0].get_position().x0 == first) == kept
        assert canvas.axes[0].get_tightbbox().x0 >= 0

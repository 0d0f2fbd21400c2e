"""Each notebook where students use it: Run All, move a control, upload a file."""

import re

import pytest

import vollab as vl
from vollab._paths import NOTEBOOKS

PROSE = """() => [...document.querySelectorAll('.jp-RenderedMarkdown')].map(part => {
    const copy = part.cloneNode(true);
    copy.querySelectorAll('mjx-container, code').forEach(node => node.remove());
    return copy.textContent;
}).join(' ')"""
SHOWN = """lab => [...lab.lastElementChild.querySelectorAll('img, .widget-html-content')]
    .map(part => part.src || part.innerHTML).join()"""


def own_table(notebook):
    """Data of the kind that the notebook's upload control asks for."""
    if notebook.startswith(("00", "01", "05")):
        returns = vl.datasets.load("energy-futures").iloc[-700:]
        prices = 50 * 2.718 ** (returns.cumsum() / 100)
        return prices[["WTI", "Gasoline"] if notebook.startswith("05") else "WTI"]
    return vl.datasets.load("brent-realized").iloc[-700:]


def shows_something_new(lab, action):
    before = lab.evaluate(SHOWN)
    action()
    if (button := lab.locator("button.mod-primary")).count():
        lab.get_by_text("The settings changed").wait_for()
        button.click()
    changed = f"([lab, before]) => ({SHOWN})(lab) !== before"
    lab.page.wait_for_function(changed, arg=[lab.element_handle(), before], polling=200)
    return lab.evaluate(SHOWN) != ""


def move_a_control(lab):
    if (handles := lab.locator(".noUi-handle")).count():
        handles.first.press("ArrowRight")
    else:
        options = lab.locator("select").first
        options.select_option(index=int(options.evaluate("list => list.selectedIndex == 0")))


def upload(lab, path):
    with lab.page.expect_file_chooser() as chooser:
        lab.locator("button.widget-upload").first.click()
    chooser.value.set_files(path)


@pytest.mark.parametrize("name", sorted(path.name for path in NOTEBOOKS.glob("*.ipynb")))
def test_a_student_runs_it_moves_a_control_and_uploads_a_file(name, run_all, tmp_path):
    file = tmp_path / "my $data$ & more.csv"
    own_table(name).to_csv(file)
    with run_all(name) as page:
        trouble = page.locator('[data-mime-type="application/vnd.jupyter.stderr"]')
        assert trouble.all_inner_texts() == []
        prompts = page.locator(".jp-CodeCell .jp-InputPrompt").all_inner_texts()
        assert all(re.fullmatch(r"\[\d+\]:", prompt) for prompt in prompts if prompt), prompts

        page.wait_for_function(f"() => !/[$\\\\]/.test(({PROSE})())", polling=500, timeout=30_000)
        assert page.locator("mjx-container").count() > 5
        assert page.locator("mjx-merror, mjx-mtext[style*='red']").count() == 0

        labs = page.locator(".vollab-lab")
        labs.first.locator("img").first.wait_for()
        assert shows_something_new(labs.first, lambda: move_a_control(labs.first))

        own = labs.filter(has=page.locator("button.widget-upload")).first
        assert shows_something_new(own, lambda: upload(own, file))
        assert file.name in own.locator(":scope > :last-child").inner_text()
        assert trouble.count() == 0
        menus = labs.locator(".widget-dropdown select")
        assert -1 not in menus.evaluate_all("menus => menus.map(menu => menu.selectedIndex)")

"""The five assignments: what earns marks and what loses them."""

import json
from pathlib import Path

import nbformat
import pytest

from vollab.assignments._sources import cell_name, versions
from vollab.assignments._submissions import Submission
from vollab.papers import PAPERS

each_paper = pytest.mark.parametrize("paper", PAPERS)

# Each is a change to the solution of one task.
MISTAKES = [
    ("wang2016", "q1", "r[t - 1]", "r[t]"),  # look-ahead
    ("wang2016", "q2", "redraw / 2", "redraw"),
    ("wang2016", "q2", "(i - k)", "(1 - i)"),
    ("wang2016", "q3", " @ transition", ""),
    ("wang2016", "q3", "2 * np.pi * variances", "variances"),
    ("wang2016", "q4", ".var()", ".var().shift()"),  # a window off by one
    ("wang2016", "q4", "rolling(window)", "rolling(window, center=True)"),  # look-ahead
    ("wang2016", "q5", 'GARCH(mean="zero")', "GARCH()"),
    ("wang2016", "q5", "gain.std", "gain.var"),
    ("wang2016", "q7", "20, average=average)", "20)"),
    ("wang2016", "q7", "window=1000", "window=999"),
    ("wen2016", "q1", "np.pi / 2 * ", ""),  # the missing π/2
    ("wen2016", "q1", "r[2:] * r[:-2]", "r[1:] * r[:-1]"),
    ("wen2016", "q1", "(len(r) - 2)", "(len(r) - 1)"),
    ("wen2016", "q2", "ppf(level)", "ppf((1 + level) / 2)"),
    ("wen2016", "q2", "np.maximum(1,", "np.maximum(0,"),
    ("wen2016", "q3", "rolling(5)", "rolling(6)"),  # a window off by one
    ("wen2016", "q3", "rolling(22)", "rolling(21)"),
    ("wen2016", "q3", "shift(-horizon)", "shift(1 - horizon)"),  # look-ahead
    ("wen2016", "q4", "(r - r.mean())", "r"),
    ("wen2016", "q4", "argmax() + 1", "argmax()"),
    ("wen2016", "q5", " - index.sum(axis=0)", ""),
    ("wen2016", "q6", 'CJ").fit(measures, horizon=5)', 'CJ").fit(measures)'),
    ("wen2016", "q8", 'breaks="icss"', 'breaks=list(vl.icss(measures["ret"]))'),  # look-ahead
    ("wen2016", "q8", ", average=True", ""),
    ("ma2017", "q1", "np.sqrt(shocks.shape[1])", "shocks.shape[1]"),  # as misprinted
    ("ma2017", "q1", "np.minimum(paths.min(axis=1), 0)", "paths.min(axis=1)"),
    ("ma2017", "q2", "100 * ", ""),
    ("ma2017", "q2", "np.log(high / low)", "(high / low - 1)"),
    ("ma2017", "q3", "s[1:] * s[:-1]", "abs(s[1:] - s[:-1])"),  # as misprinted
    ("ma2017", "q3", "max(rrv - rbv, 0)", "rrv - rbv"),
    ("ma2017", "q4", "rrv.rolling(5).mean()", "np.exp(np.log(rrv).rolling(5).mean())"),
    ("ma2017", "q4", "rrv.shift(-1)", "rrv"),
    ("ma2017", "q5", "std_residuals", "residuals"),
    ("ma2017", "q7", 'vl.forecast_targets(measures["rrv"])', 'measures["rrv"]'),  # look-ahead
    ("ma2017", "q7", '["rrv"]', '["rv"]'),
    ("liu2022", "q1", "x.iloc[:window]", "x"),  # look-ahead
    ("liu2022", "q1", "0.025, 0.975", "0.05, 0.95"),
    ("liu2022", "q2", "@ transition", "@ transition.T"),
    ("liu2022", "q3", "t - horizon", "t - 1"),  # look-ahead
    ("liu2022", "q3", "t - horizon", "t - horizon + 1"),
    ("liu2022", "q3", "(transition, horizon)", "(transition, 1)"),
    ("liu2022", "q4", " + sigma**2 / 2", ""),
    ("liu2022", "q5", "(1 - p11) /", "(1 - p22) /"),
    ("liu2022", "q7", ", log=True", ""),
    ("marchese2020", "q1", "in z:", "in np.roll(z, -1, axis=0):"),  # look-ahead
    ("marchese2020", "q1", "q / np.outer(scale, scale)", "q"),
    ("marchese2020", "q2", "k - 1 + d", "k - 1 - d"),
    ("marchese2020", "q3", "return np", "return -np"),  # as misprinted
    ("marchese2020", "q4", " * np.sqrt((nu - 2) / nu)", ""),
    ("marchese2020", "q4", "w @ H @ w", "w**2 @ np.diag(H)"),
    ("marchese2020", "q5", "df=1", "df=2"),
    ("marchese2020", "q6", "ccc_fit.bic - dcc_fit.bic", "ccc_fit.aic - dcc_fit.aic"),
    ("marchese2020", "q8", "(var, portfolio)", "(var, portfolio.shift())"),  # look-ahead
]

# The variables that a student could paste from a friend, by task.
NUMBERS = {
    "wang2016": {"q5": ["vuong"], "q7": ["qlike"]},
    "wen2016": {"q6": ["persistence_with", "persistence_without"], "q8": ["break_losses"]},
    "ma2017": {"q5": ["p_before", "p_after"], "q7": ["level_losses", "bias"]},
    "liu2022": {"q5": ["share_in_2"], "q7": ["ratios"]},
    "marchese2020": {"q6": ["bic_gain", "half_life"], "q8": ["rates"]},
}


def answer_cell(notebook, task):
    return next(cell for cell in notebook.cells if cell_name(cell).startswith(f"{task}_"))


@each_paper
@pytest.mark.parametrize("student", ["", "Zoë 007"])
def test_the_solutions_earn_every_automatic_mark(paper, student, source_of, solved, mark):
    source = source_of(paper)
    assert mark(source, solved(source, student), student)[0] == {}
    assert (sum(source.tests.values()), sum(source.questions.values())) == (70, 30)


@each_paper
def test_a_blank_earns_nothing(paper, source_of, mark):
    source = source_of(paper)
    assert set(mark(source, source.blank, "ada")[0]) == set(source.tests)


@pytest.mark.parametrize(("paper", "task", "right", "wrong"), MISTAKES)
def test_a_mistake_loses_its_marks_and_gets_a_hint(
    paper, task, right, wrong, source_of, solved, mark
):
    notebook = solved(source_of(paper), "ada")
    cell = answer_cell(notebook, task)
    assert right in cell.source
    cell.source = cell.source.replace(right, wrong)
    (error,) = mark(source_of(paper), notebook, "ada", only=f"{task}_")[0].values()
    assert isinstance(error, AssertionError) and str(error)


def test_every_task_has_a_mistake_above(source_of):
    tasks = {(paper, name[:2]) for paper in PAPERS for name in source_of(paper).tests}
    assert tasks == {(paper, task) for paper, task, *_ in MISTAKES}


@each_paper
def test_a_friends_numbers_fail_and_cost_no_other_marks(paper, source_of, solved, mark):
    source = source_of(paper)
    friend = mark(source, solved(source, "bob"), "bob")[1]
    notebook = solved(source, "ada")
    for task, names in NUMBERS[paper].items():
        for name in names:
            value = friend[name]
            is_number = isinstance(value, float)
            text = float(value) if is_number else f"pd.{type(value).__name__}({value.to_dict()})"
            answer_cell(notebook, task).source += f"\n{name} = {text}"
    failures = mark(source, notebook, "ada")[0]
    assert {name[:2] for name in failures} == set(NUMBERS[paper])
    assert all(isinstance(error, AssertionError) for error in failures.values())


def test_swapping_in_a_friends_sample_fails(source_of, solved, mark):
    notebook = solved(source_of("wen2016"), "ada")
    cell = answer_cell(notebook, "q1")
    cell.source += "\nmeasures = sample('wen2016', 'bob')"
    assert set(mark(source_of("wen2016"), notebook, "ada")[0]) == {"q6_estimate", "q8_breaks"}


def test_a_function_that_only_knows_the_visible_examples_fails(source_of, solved, mark):
    source = source_of("wang2016")
    notebook = solved(source, "ada", q1_garch_code="garch_variances = lambda *_: [1, 1.3, 1.24]")
    (error,) = mark(source, notebook, "ada", only="q1_")[0].values()
    assert "on your sample" in str(error)


@pytest.mark.parametrize("name", ["student", "setup"])
def test_an_import_added_to_a_given_cell_counts(name, source_of, solved, mark):
    source = source_of("wen2016")
    notebook = solved(source, "ada")
    next(cell for cell in notebook.cells if cell_name(cell) == name).source += "\nimport math"
    cell = answer_cell(notebook, "q1")
    cell.source = cell.source.replace("np.pi", "math.pi")
    assert mark(source, notebook, "ada", only="q1_")[0] == {}


def test_new_cell_ids_do_not_turn_questions_into_answers(source_of, solved):
    source = source_of("wen2016")
    notebook = solved(source, "ada")
    for number, cell in enumerate(notebook.cells):
        cell.id = f"new-{number}"
    answers = Submission.parse(nbformat.writes(notebook).encode()).merged(source, "ada")[1]
    assert answers == dict.fromkeys(source.questions, "My answer.")


@each_paper
def test_copies_of_version_1_stay_gradable(paper, mark):
    """The file has the id and answer cells of copies that vollab 1.0 handed out. Never edit it."""
    frozen = json.loads(Path(__file__).with_name("version_1.json").read_bytes())[paper]
    submission = Submission.parse(json.dumps(frozen["notebook"]).encode())
    source = submission.source_among(versions(paper))
    assert source.tests | source.questions == frozen["marks"]
    assert all(submission.merged(source, "ada")[1].values())
    assert mark(source, nbformat.from_dict(frozen["notebook"]), "ada")[0] == {}

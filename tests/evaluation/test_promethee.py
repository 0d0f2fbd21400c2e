import re

import numpy as np
import pandas as pd
import pytest

import vollab as vl

TABLE = pd.DataFrame({"mae": [1.0, 2.0, 3.0], "rmse": [30.0, 10.0, 20.0]}, ["x", "y", "z"])


def test_brans_example(shared):
    table = pd.read_csv(shared / "reference" / "promethee_brans_1986.csv", index_col=0)
    rules = pd.read_csv(shared / "reference" / "promethee_brans_1986_criteria.csv", index_col=0)
    flows = vl.promethee(
        table[rules.index],
        directions=rules["direction"],
        functions=rules["function"],
        **rules[["q", "p", "s"]],
    )
    np.testing.assert_allclose(flows["net"], table["net_flow_sum"], atol=0.01)
    assert list(flows["rank"]) == list(table["rank"])


def test_wen_tables_7_to_10_give_the_sixteen_published_flows(shared):
    text = (shared / "papers" / "wen2016.txt").read_text(encoding="utf-8")
    rows = re.findall(r"^a\S* ?\S*\t((?:[01_]?\t){15}[01_]?)$", text, re.MULTILINE)
    cells = np.array([[cell == "1" for cell in row.split("\t")] for row in rows])
    flows = vl.promethee_from_tests(dict(enumerate(cells.reshape(4, 16, 16))))
    published = [5, 7.75, 8, 11, 7.75, 4.25, 2, 3.75, -2, -6.5, -13.25, -2, -8.25, -3.75, -5.75, -8]
    assert list(flows["net"]) == published
    assert list(flows.loc[3]) == [11.5, 0.5, 11, 1]


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        ("usual", [0, 1, 1, 1, 1]),
        ("u_shape", [0, 0, 1, 1, 1]),
        ("v_shape", [0, 1 / 3, 2 / 3, 1, 1]),
        ("level", [0, 0, 0.5, 0.5, 1]),
        ("linear", [0, 0, 0.5, 1, 1]),
        ("gaussian", 1 - np.exp(-(np.arange(5) ** 2) / 8)),
    ],
)
def test_preference_functions_at_and_between_their_thresholds(function, expected):
    for other, preference in zip([0.3, 0.4, 0.5, 0.6, 0.7], expected, strict=True):
        table = pd.DataFrame({"loss": [0.3, other]})
        flows = vl.promethee(table, functions=function, q=0.1, p=0.3, s=0.2)
        assert list(flows["positive"]) == pytest.approx([preference, 0])


def test_weights_directions_and_normalising():
    assert list(vl.promethee(TABLE)["rank"]) == [2, 1, 3]
    assert list(vl.promethee(TABLE, weights={"rmse": 1, "mae": 3})["net"]) == [1, 0.5, -1.5]
    assert list(vl.promethee(TABLE, directions=["min", "max"])["net"]) == [2, -1, -1]
    pd.testing.assert_frame_equal(
        vl.promethee(TABLE, functions="v_shape", p=1, normalize=True),
        vl.promethee(TABLE, functions="v_shape", p=[2, 20]),
    )


def test_matrices_are_aligned_by_label():
    wins = pd.DataFrame([[np.nan, 1], [0, np.nan]], ["x", "y"], ["x", "y"])
    flows = vl.promethee_from_tests({"a": wins, "b": wins.iloc[::-1]}, weights=[1, 2])
    assert flows["net"].to_dict() == {"x": 1, "y": -1}
    assert wins.isna().sum(axis=None) == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": [1]}, "give 2"),
        ({"weights": [1, -1]}, "weight of rmse"),
        ({"weights": {"mae": 1}}, "weight of rmse"),
        ({"weights": {"mse": 1}}, "entry for mse"),
        ({"weights": [0, 0]}, "Every weight"),
        ({"directions": "low"}, "min, max"),
        ({"functions": "step"}, "gaussian"),
        ({"functions": "v_shape"}, "needs p"),
        ({"functions": "linear", "q": 2, "p": 1}, "q below p"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        vl.promethee(TABLE, **options)


@pytest.mark.parametrize(
    ("preferences", "message"),
    [
        ({}, "must map"),
        ({"a": [0, 1]}, "square"),
        ({"a": np.eye(2), "b": np.eye(3)}, "same models"),
        ({"a": [[0, -2.3], [2.3, 0]]}, "between 0 and 1"),
    ],
)
def test_bad_preferences(preferences, message):
    with pytest.raises(ValueError, match=message):
        vl.promethee_from_tests(preferences)


def test_missing_values_are_named():
    with pytest.raises(ValueError, match="missing.* at x"):
        vl.promethee(TABLE.shift())

import numpy as np
import pytest

import vollab as vl

MEASURES = vl.datasets.load("brent-realized").iloc[:900]
rv = MEASURES["rv"]


class LastMonth(vl.Model):
    def predict(self, state, window, horizon):
        return window.rv.iloc[-22:].mean()  # the attribute shares a global's name


class ReadsAGlobal(vl.Model):
    def predict(self, state, window, horizon):
        return rv.shift(-1).ffill()[window.index[-1]]


class Holds(vl.Model):
    def __init__(self, held):
        self.held = held

    def predict(self, state, window, horizon):
        return 1.0


def through_a_helper():
    def level():
        return rv.mean()

    class Indirect(vl.Model):
        def predict(self, state, window, horizon):
            return level()

    return Indirect()


@pytest.mark.parametrize(
    "model",
    [
        LastMonth(),
        Holds(np.ones(22)),
        Holds(rv.iloc[:300]),
        vl.GARCH(),
        vl.HAR("HAR-CJ", breaks="icss"),
        vl.MarkovHAR("HAR-RV"),
    ],
    ids=lambda model: type(model).__name__,
)
def test_honest_models_pass(model):
    check = vl.check_look_ahead(model, MEASURES, horizon=5, cuts=2)
    assert check.passed and check and len(check.cuts) == 2


def test_the_leaking_regime_filter_fails():
    check = vl.check_look_ahead(vl.MarkovHAR("HAR-RV", leak_future=True), MEASURES, horizon=5)
    assert not check and "changed when only the data after" in repr(check)


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (ReadsAGlobal, "rv"),
        (through_a_helper, "rv"),
        (lambda: Holds(MEASURES), "held"),
        (lambda: Holds({"values": rv.to_numpy()}), "held"),
        (lambda: Holds(vl.HAR().fit(MEASURES)), "held"),
    ],
)
def test_data_from_outside_the_window_are_named(make, name):
    (problem,) = vl.check_look_ahead(make(), MEASURES, cuts=1).problems
    assert repr(name) in problem


@pytest.mark.parametrize(
    ("function", "honest"),
    [
        (lambda data: data["rv"].rolling(5).mean(), True),
        (lambda data: data["rv"].expanding().mean(), True),
        (lambda data: data["rv"].rolling(5, center=True).mean(), False),
        (lambda data: data["rv"].shift(-1), False),
        (lambda data: data["rv"] / data["rv"].mean(), False),
        (lambda data: data["rv"].clip(upper=data["rv"].quantile(0.9)), False),
        (lambda data: (data["ret"].shift(-1) < 0) + 1.0, False),
        (lambda data: MEASURES["rv"].shift(-1), False),
    ],
)
def test_functions_of_the_data(function, honest):
    before = MEASURES.copy()
    assert vl.check_look_ahead(function, MEASURES).passed is honest
    assert MEASURES.equals(before)


def test_a_series_stays_a_series():
    assert vl.check_look_ahead(lambda returns: returns.pow(2).ewm(alpha=0.06).mean(), MEASURES.ret)


@pytest.mark.parametrize(
    ("forecaster", "options", "message"),
    [
        (LastMonth, {}, "not its class"),
        (LastMonth(), {"window": 900}, "shorter window"),
        (lambda data: data["rv"].to_numpy(), {}, "indexed by origin"),
        (lambda data: data["rv"] * np.random.default_rng().random(), {}, "fixed seed"),
    ],
)
def test_bad_input(forecaster, options, message):
    with pytest.raises(ValueError, match=message):
        vl.check_look_ahead(forecaster, MEASURES, **options)

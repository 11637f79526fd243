"""`SpikingClassifier` among scikit-learn's tools."""

import subprocess
import sys

import numpy as np
import pytest
from support import require

import qfhrr_snn as qs
from qfhrr_snn.classification import estimator, perceptron, spike_runner

SMALL = {"dimensions": 128, "passes": 2}


@pytest.fixture(autouse=True)
def _needs_the_extra():
    require("sklearn")


@pytest.fixture
def iris():
    return require("sklearn.datasets").load_iris(return_X_y=True)


@pytest.fixture
def frame(saved, fruit):
    rows = require("pandas").read_csv(saved(fruit))
    rows.loc[::7, "colour"] = None
    return rows.drop(columns="fruit"), rows["fruit"]


@pytest.mark.slow
def test_every_estimator_check_passes():
    checks = require("sklearn.utils.estimator_checks")
    require("pandas")
    results = checks.check_estimator(qs.SpikingClassifier(**SMALL), on_skip=None)
    others = {result["check_name"] for result in results if result["status"] != "passed"}
    assert len(results) > 50
    assert others <= {"check_array_api_input"}  # which skips itself without SCIPY_ARRAY_API
    checks.check_dataframe_column_names_consistency("ours", qs.SpikingClassifier(**SMALL))


@pytest.mark.slow
def test_a_pipeline_in_parallel_cross_validation(iris, frame):
    from sklearn.impute import SimpleImputer
    from sklearn.model_selection import cross_val_score
    from sklearn.pipeline import make_pipeline

    model = qs.SpikingClassifier(**SMALL)
    for chosen, data in ((make_pipeline(SimpleImputer(), model), iris), (model, frame)):
        scores = [
            cross_val_score(chosen, *data, cv=3, n_jobs=n, error_score="raise") for n in (1, 2)
        ]
        np.testing.assert_array_equal(*scores)
        assert scores[0].mean() > 0.7


def test_a_frame_its_array_and_its_list_learn_the_same(frame):
    X, y = frame
    typed = X.astype({"colour": "category", "sugar": "Float64"})
    forms = X, typed, X.to_numpy(), X.to_numpy().tolist()
    models = [qs.SpikingClassifier(**SMALL).fit(rows, y) for rows in forms]
    for model, rows in zip(models, forms, strict=True):
        assert model.score(rows, y) == models[0].score(X, y) > 0.75
        pair = (each.circuit_.vector("class:pear") for each in (model, models[0]))
        np.testing.assert_array_equal(*pair)
    assert models[0].circuit_.inputs == ("cell:mass", "cell:sugar", "cell:colour")


def test_the_circuit_gives_the_predictions(iris):
    X, y = iris
    model = qs.SpikingClassifier(**SMALL).fit(X, 10 * y)
    winners = qs.reference.evaluate(model.circuit_, model.classifier_.encode(X)).winners["class"]
    np.testing.assert_array_equal(model.predict(X), 10 * winners)
    assert np.mean(winners == y) > 0.9


def test_numbers_as_categories_and_odd_columns():
    pandas = require("pandas")
    code = np.arange(60) % 30
    days = pandas.date_range("2020-01-01", periods=60)
    X = pandas.DataFrame({"code": code, "same": 1, "empty": np.nan})
    assert qs.SpikingClassifier(categorical=["code"]).fit(X, code % 2).score(X, code % 2) == 1
    for column in (days, days.tz_localize("UTC"), days - days[0], np.arange(60) >= 30):
        X, late = pandas.DataFrame({"x": column}), np.arange(60) >= 30
        assert qs.SpikingClassifier(**SMALL).fit(X, late).score(X, late) > 0.9


def test_a_word_among_numbers_draws_a_warning():
    with pytest.warns(qs.QfhrrWarning, match=r"column '1' is read as categories, such as '\?'"):
        qs.SpikingClassifier(16, passes=0).fit([[n or "?"] for n in range(30)], np.arange(30) % 2)


def test_without_a_varying_column_the_largest_class_wins():
    model = qs.SpikingClassifier(**SMALL).fit(np.ones((40, 2)), np.arange(40) % 4 > 0)
    assert model.predict([[1, 1]]).tolist() == [True]


def test_a_stream_of_single_rows_is_learnt(iris, monkeypatch):
    monkeypatch.setattr(estimator, "ROUND", 12)
    monkeypatch.setattr(perceptron, "ROUND", 12)
    (X, y), model = iris, qs.SpikingClassifier(128)
    for row in np.random.default_rng(0).permutation(150)[:45]:
        model.partial_fit(X[[row]], y[[row]], classes=[0, 1, 2])
    assert model.score(X, y) > 0.85


def test_partial_fit_keeps_what_it_knew_and_learns_new_categories(monkeypatch):
    monkeypatch.setattr(estimator, "ROUND", 4)
    model = qs.SpikingClassifier(256).partial_fit([["a"], ["b"]] * 2, [0, 1] * 2, [0, 1, 2])
    model.partial_fit([["c"]] * 20, [2] * 20)
    assert model.predict([["a"], ["b"], ["c"]]).tolist() == [0, 1, 2]


def test_the_cuts_in_a_stream_change_nothing(monkeypatch):
    monkeypatch.setattr(perceptron, "ROUND", 20)
    random = np.random.default_rng(0)
    rows, truth = random.integers(16, size=(70, 32), dtype=np.int16), random.integers(3, size=70)
    rule = perceptron.SpikeRule(qs.Circuit(32), 3, spike_runner.SpikeRunner("event"))
    whole, cut = perceptron.Perceptron(rows[:3]), perceptron.Perceptron(rows[:3])
    changed = [
        cut.learn(rule, rows[part], truth[part]) for part in np.split(np.arange(70), [1, 20, 47])
    ]
    np.testing.assert_array_equal(np.concatenate(changed), whole.learn(rule, rows, truth))
    np.testing.assert_array_equal(cut.prototypes(rule), whole.prototypes(rule))


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda m: m.partial_fit([[1]], [2]), "class 2, which is not in"),
        (lambda m: m.partial_fit([[1]], [0], [0, 2]), "classes must stay"),
        (lambda m: m.predict([["heavy"]]), "held numbers in training, and now has 'heavy'"),
        (lambda m: m.predict([[np.inf]]), "contains infinity"),
        (lambda m: m.fit([[1], [2]], ["a", None]), "empty at index 1"),
        (lambda m: m.fit([[1], [2]], [0, 0]), "only one class"),
        (lambda m: m.set_params(categorical=[1]).fit([[1], [2]], [0, 1]), "from 0 to 0"),
        (lambda m: qs.SpikingClassifier().partial_fit([[1]], [0]), "classes must be passed"),
    ],
)
def test_bad_input(use, message):
    with pytest.raises(ValueError, match=message):
        use(qs.SpikingClassifier(16, passes=0).fit([[1], [2]], [0, 1]))


def test_wrong_spikes_are_refused(iris, monkeypatch):
    model = qs.SpikingClassifier(32, passes=0).fit(*iris)
    faults = qs.Faults(cut_synapses=0.05)
    monkeypatch.setattr(
        spike_runner, "simulate", lambda *a, **k: qs.simulate(*a, faults=faults, **k)
    )
    for use in (lambda: model.predict(iris[0]), lambda: model.fit(*iris)):
        with pytest.raises(qs.QfhrrError, match="differ from the integer reference"):
            use()


def test_without_the_extra_only_making_one_is_refused():
    code = "import sys; sys.modules['sklearn'] = None\nfrom qfhrr_snn import *\nSpikingClassifier()"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert 'pip install ".[sklearn]"' in done.stderr.splitlines()[-1]

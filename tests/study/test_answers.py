"""Intervals, the Pareto front and the cheapest sizes."""

from itertools import product

import numpy as np
import pytest

import qfhrr_snn as qs
from qfhrr_snn.study import sweep
from qfhrr_snn.study.statistics import Estimate, estimate, student_t
from qfhrr_snn.study.text_summary import shown, verdicts


@pytest.fixture(scope="module")
def study():
    options = {"workers": 1, "repeats": 0, "progress": False, "jitter": [0, 0.15], "seeds": 3}
    return sweep("dollar_of_mexico", [2, 8, 32], dimensions=[16, 256], **options)


@pytest.mark.parametrize(
    ("freedom", "t"), [(1, 12.7062), (2, 4.3027), (9, 2.2622), (30, 2.0423), (10**5, 1.96)]
)
def test_student_t_matches_the_tables(freedom, t):
    assert student_t(freedom) == pytest.approx(t, abs=1e-4)


def test_the_summary_has_means_and_intervals_over_seeds(study):
    assert len(study.summary) == 12
    for place, row in enumerate(study.summary):
        runs = study.rows[3 * place : 3 * place + 3]
        values = [run["fidelity"] for run in runs]
        reach = 4.30265 * np.std(values, ddof=1) / np.sqrt(3)
        assert {run["slots"] for run in runs} == {row["slots"]} and row["seeds"] == 3
        assert row["fidelity"] == pytest.approx(np.mean(values))
        assert row["fidelity_low"] == pytest.approx(np.mean(values) - reach, abs=1e-5)
        assert row["fidelity_high"] == pytest.approx(min(1, np.mean(values) + reach), abs=1e-5)


@pytest.mark.parametrize(("quality", "cost"), [("fidelity", "operations"), ("accuracy", "spikes")])
def test_the_front_is_what_nothing_dominates(study, quality, cost):
    def dominated(row):
        return any(
            other["jitter"] == row["jitter"]
            and other[cost] <= row[cost]
            and other[quality] >= row[quality]
            and (other[cost], other[quality]) != (row[cost], row[quality])
            for other in study.summary
        )

    front = study.pareto(quality, cost)
    assert 0 < len(front) < len(study.summary)
    assert all((row in front) != dominated(row) for row in study.summary)


@pytest.mark.parametrize("jitter", [0, 0.15])
def test_cheapest_is_the_least_cost_that_reaches_the_targets(study, jitter):
    rows = [row for row in study.summary if row["jitter"] == jitter]
    reaching = [row for row in rows if row["accuracy"] == 1 and row["fidelity"] >= 0.3]
    best = study.cheapest(accuracy=1, fidelity=0.3, jitter=jitter)
    assert len(reaching) > 1 and best == min(reaching, key=lambda row: row["operations"])


def test_a_target_out_of_reach_is_said_to_be(study):
    assert study.cheapest(fidelity=0.8)["slots"] == 32
    assert study.cheapest(fidelity=0.8, jitter=0.15) is None
    clean, jittered = verdicts(study, {"fidelity": 0.8}, "operations")
    assert clean.startswith("Cheapest to reach fidelity 0.8 (jitter 0): K = 32, D = 16")
    assert jittered.startswith("No (K, D) reaches fidelity 0.8 (jitter 0.15)")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs a target"),
        ({"fidelity": 0.5, "jitter": 0.3}, r"Choose from \[0.0, 0.15\]"),
        ({"fidelity": 0.5, "jiter": 0}, "Did you mean 'jitter'"),
    ],
)
def test_bad_questions_are_refused(study, options, message):
    with pytest.raises(qs.QfhrrError, match=message):
        study.cheapest(**options)


def test_six_right_of_six_has_wilsons_interval(study):
    row = study.cheapest(accuracy=1)
    assert (row["accuracy_low"], row["accuracy_high"]) == pytest.approx(
        (6 / (6 + 1.96**2), 1), 1e-4
    )
    assert "1.00 (0.60 to 1.00)" in str(study) and "±" not in str(study)


def test_one_seed_has_an_interval_and_repeated_samples_do_not_narrow_it():
    circuit = qs.Circuit(64)
    book = [circuit.symbol(name) for name in "pq"]
    circuit.output("y", qs.cleanup(circuit.input("x"), book))
    circuit.samples["x"], circuit.expected["y"] = book * 50, ["p", "q"] * 50
    study = sweep(circuit, 8, workers=1, repeats=0)
    assert (study.rows[0]["samples"], study.rows[0]["independent_answers"]) == (100, 2)
    assert study.summary[0]["accuracy_low"] == pytest.approx(2 / (2 + 1.96**2), 1e-4)


def coverage(truth, shares, answers):
    ends = np.array([Estimate.of(list(row), answers).ends() for row in shares.tolist()])
    return np.mean((ends[:, 0] <= truth) & (truth <= ends[:, 1]))


@pytest.mark.parametrize("correlation", [0, 0.02, 0.1])
def test_intervals_cover_simulated_accuracies(correlation):
    """Each seed has an accuracy of its own, from a beta distribution around the true one."""
    random, found = np.random.default_rng(0), []
    for truth, answers, seeds in product((0.5, 0.94, 0.99), (2, 12, 450), (1, 3, 10)):
        own = np.full((200, seeds), truth)
        if correlation:
            weight = 1 / correlation - 1
            own = random.beta(truth * weight, (1 - truth) * weight, own.shape)
        covered = coverage(truth, random.binomial(answers, own) / answers, answers)
        found += [covered] * (seeds > 1 or correlation < 0.1)
    assert np.mean(found) >= 0.96 and min(found) >= 0.89


@pytest.mark.parametrize("seeds", [1, 3, 10, 30])
def test_intervals_cover_seeds_that_lose_every_answer(seeds):
    shares = 0.98 * (np.random.default_rng(seeds).random((400, seeds)) < 0.8)
    assert coverage(0.98 * 0.8, shares, 1) >= 0.93


def test_faults_that_can_lose_every_answer_count_a_seed_as_one():
    study = sweep("records", 16, dead_neurons=[0, 1e-9], seeds=3, workers=1, repeats=0)
    whole, fragile = (row["accuracy_low"] for row in study.summary)
    assert (whole, fragile) == pytest.approx((36 / (36 + 1.96**2), 3 / (3 + 1.96**2)), 1e-4)


def test_three_seed_intervals_cover_a_circuits_true_accuracy():
    study = sweep("dollar_of_mexico", 4, dimensions=96, seeds=150, workers=1, repeats=0)
    shares = np.reshape([row["accuracy"] for row in study.rows], (50, 3))
    assert 0.9 < shares.mean() < 0.98 and coverage(shares.mean(), shares, 2) >= 0.95


def test_intervals_cover_the_fidelity_of_a_loop_that_settles_only_on_some_seeds():
    options = {"dimensions": 128, "seeds": 120, "workers": 1, "repeats": 0}
    runs = sweep("resonator_network", 8, **options).rows
    values = [run["fidelity"] for run in runs]
    ends = np.array([estimate(runs[n : n + 3], "fidelity").ends() for n in range(0, 120, 3)])
    assert min(values) < 0.3 < 0.8 < max(values)
    assert np.mean((ends[:, 0] <= np.mean(values)) & (np.mean(values) <= ends[:, 1])) >= 0.95


def test_the_screen_and_the_report_say_what_an_interval_leaves_out(study, tmp_path):
    sweep("dollar_of_mexico", 8, dimensions=32, workers=1, repeats=0, out=tmp_path)
    alone, page = qs.load_study(tmp_path), (tmp_path / "report.html").read_text("utf-8")
    for text in (str(alone), alone._repr_html_(), page):
        assert "95%" not in text and "A range leaves it out" in text
    assert "nominal 95%" in str(study) and "coverage was not checked for this task" in str(study)


def test_a_recommendation_is_likely_until_enough_seeds_establish_it():
    def study(seeds):
        return sweep("dollar_of_mexico", 16, dimensions=256, seeds=seeds, workers=1, repeats=0)

    few = study(3)
    found = few.recommend(accuracy=0.9)
    assert found.best and not found.established and found.cheapest_established is None
    assert found.seeds_needed == np.ceil(1.96**2 * 0.9 / 0.1 / 2)  # n / (n + z²) ≥ 0.9
    assert "only likely" in (line := verdicts(few, {"accuracy": 0.9}, "spikes")[0])
    assert "About 18 seeds" in line
    assert not study(17).recommend(accuracy=0.9).established
    assert "is established" in verdicts(study(18), {"accuracy": 0.9}, "spikes")[0]
    assert few.recommend(accuracy=1).seeds_needed is None

    out_of_reach = few.recommend(fidelity=0.99)
    assert out_of_reach.best is None and out_of_reach.established
    near_miss = few.recommend(fidelity=few.summary[0]["fidelity"] + 0.005)
    assert near_miss.best is None and not near_miss.established and near_miss.seeds_needed > 3
    for target in ({"fidelity": 0.1}, {"accuracy": 0.1}):
        alone = study(1).recommend(**target)
        assert alone.best and not alone.established and alone.seeds_needed == 3


@pytest.mark.parametrize(
    ("name", "values", "text"),
    [
        ("accuracy", (0.91666, 0.7461, 0.9912), "0.92 (0.74 to 1.00)"),
        ("fidelity", (0.99862, 0.99814, 0.99909), "0.9986 (0.9981 to 0.9991)"),
        ("fidelity", (0.833211, None, None), "0.83"),
        ("spikes", (11023.33, 10790, 11256), "11,000"),
        ("spikes", (11023, 11023, 11023), "11,023"),
    ],
)
def test_a_figure_has_the_digits_that_its_interval_supports(name, values, text):
    assert (
        shown(dict(zip((name, f"{name}_low", f"{name}_high"), values, strict=True)), name) == text
    )


def test_conditions_that_all_agree_are_a_proportion_too():
    circuit = qs.Circuit(256)
    circuit.output("y", qs.similarity(circuit.input("x"), circuit.symbol("b")) > 0.5)
    (row,) = sweep(circuit, 8, seeds=3, samples=4, workers=1, repeats=0).summary
    assert (row["fidelity"], row["fidelity_low"]) == pytest.approx((1, 12 / (12 + 1.96**2)), 1e-4)

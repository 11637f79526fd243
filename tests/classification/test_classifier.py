"""The classifier's spikes against the formulas."""

import copy
import json
import pickle
import tracemalloc

import formulas
import numpy as np
import pytest

import qfhrr_snn as qs
from qfhrr_snn.classification import (
    classify,
    encoding,
    load_dataset,
    perceptron,
    prototypes,
    spike_runner,
    train,
)


def formula_rows(classifier, codes):
    """Each row's vector, from its codes and the symbols that the names draw."""
    K, rows = classifier.circuit.slots, []
    drawn = qs.Circuit(classifier.circuit.dimensions, K, seed=classifier.circuit.seed)

    def symbol(name):
        drawn.symbol(name)
        return drawn.vector(name)

    def uniform(name):
        drawn.symbol(name)
        return drawn.angles(name) / (2 * np.pi) % 1

    for row in codes.tolist():
        cells = []
        for column, code in zip(classifier.dataset.columns, row, strict=True):
            if code < 0:
                continue
            if column.categories:
                value = symbol(f"{column.name}={column.categories[code]}")
            else:
                u, phi = uniform(f"rate:{column.name}") - 0.5, uniform(f"phase:{column.name}")
                value = np.rint(K * (1.5 * code / 1000 * u + phi)).astype(int) % K
            cells.append(formulas.bind(value, symbol(f"role:{column.name}"), K))
        rows.append(formulas.bundle(cells, K))
    return np.array(rows)


def formula_prototypes(circuit, rows, truth, passes, each_round):
    """The manual's rule, one row at a time. Also returns how often each row was added."""
    (D, K), drawn = (circuit.dimensions, circuit.slots), qs.Circuit(len(rows), seed=circuit.seed)
    margin = qs.Circuit(round(D / 20), K, seed=circuit.seed)
    names = [f"tag:{k}" for k in range(3)], [f"pass {n}" for n in range(passes)]
    list(map(margin.symbol, names[0])), list(map(drawn.symbol, names[1]))
    tags = [margin.vector(name) for name in names[0]]
    order = [row for name in names[1] for row in np.argsort(drawn.angles(name))]
    book = [formulas.bundle(rows[truth == k], K) for k in range(3)]
    means, added = [], np.ones(len(rows), int)
    for first in range(0, len(order), each_round):
        terms, seen = [([vector], [8]) for vector in book], []
        for done, row in enumerate(part := order[first : first + each_round], 1):
            own = truth[row]
            query = np.r_[rows[row], formulas.bundle([tags[own]], K, weights=[-1])]
            won = formulas.winner(query, np.hstack([book, tags]), K)
            added[row] += won != own
            for k, sign in ((own, 1), (won, -1)) if won != own else ():
                terms[k][0].append(rows[row]), terms[k][1].append(sign)
                book[k] = formulas.bundle(terms[k][0], K, weights=terms[k][1])
            if done % 16 == 0 or done == len(part):
                seen.append(np.array(book))
        means.append(formulas.bundle(seen, K))
    return formulas.bundle(means[-round(0.7 * len(means)) :], K) if means else book, added


@pytest.mark.parametrize(("K", "passes"), [(2, 2), (5, 3), (16, 0), (16, 3)])
def test_prototypes_and_winners_follow_the_formulas(saved, fruit, monkeypatch, K, passes):
    monkeypatch.setattr(perceptron, "ROUND", 50)
    result = classify(saved(fruit), "fruit", dimensions=96, slots=K, passes=passes, seed=3)
    classifier, dataset = result.classifier, result.classifier.dataset
    rows, truth = formula_rows(classifier, dataset.train.codes), dataset.train.truth
    book, added = formula_prototypes(classifier.circuit, rows, truth, passes, 50)
    winners = formulas.winner(formula_rows(classifier, dataset.test.codes), book, K)
    np.testing.assert_array_equal(classifier.prototypes.vectors, book)
    np.testing.assert_array_equal(classifier.prototypes.weights, added)
    np.testing.assert_array_equal(result.winners, winners)
    assert (added.max() > 1) == bool(passes)
    assert result.accuracy == np.mean(winners == dataset.test.truth)
    assert result.ok


def test_the_complex_twin_learns_as_its_circuit_does():
    random, like = np.random.default_rng(0), qs.Circuit(40)
    rows, start = np.split(np.exp(7j * random.normal(size=(35, 40))).astype(np.complex64), [32])
    truth, tags = random.integers(3, size=32), np.exp(1j * perceptron.margin_angles(like, 3))
    inputs = {name: np.zeros((33, 45), complex) for name in ("row", "label")}
    inputs["row"][:32, :40], inputs["label"][:32, 40:] = rows, np.hstack([tags, np.eye(3)])[truth]
    for k in range(3):
        inputs[f"start {k}"] = np.zeros((33, 45), complex)
        inputs[f"start {k}"][0, :42] = np.r_[start[k], tags[k]]
    expected = qs.reference.evaluate_fhrr(perceptron.learning_circuit(like, 3, 45), inputs)
    seen, winners = perceptron.FhrrRule(like, 3).round(start, rows, truth)
    np.testing.assert_array_equal(winners, expected.winners["winner"][:32])
    for k in range(3):
        ideal = expected.outputs[f"prototype {k}"][[16, 32], :40]
        np.testing.assert_allclose(seen[:, k], ideal, atol=1e-4)


def test_the_twins_rows_and_winners_are_those_of_its_circuit(saved, fruit):
    classifier = train(load_dataset(saved(fruit), "fruit"), 64, passes=2)
    ideal = qs.reference.evaluate_fhrr(classifier.fhrr_circuit, classifier.inputs(continuous=True))
    (rows,) = classifier._encoder.fhrr_rows(classifier.dataset.test.codes)
    np.testing.assert_allclose(rows, ideal.outputs["row"], atol=1e-3)
    np.testing.assert_array_equal(classifier.fhrr_winners(), ideal.winners["class"])


def test_a_round_stays_within_the_limit_on_sums(saved, fruit):
    assert classify(saved(fruit), "fruit", dimensions=16, alpha=32767, passes=10).ok


def test_a_rare_class_does_not_cost_the_baseline(saved):
    random = np.random.default_rng(0)
    rare = random.random(600) < 0.08
    cells = random.normal(size=(600, 3)) + 0.7 * rare[:, None]
    path = saved(
        "a,b,c,y\n"
        + "".join(f"{a},{b},{c},{y}\n" for (a, b, c), y in zip(cells, rare, strict=True))
    )
    with pytest.warns(qs.QfhrrWarning, match="is below the"):
        assert classify(path, "y", dimensions=256, passes=0).accuracy < 0.8
    classifier = train(load_dataset(path, "y"), 256, passes=3)
    assert classifier.classify(path).accuracy > 1 - rare.mean() - 0.02


def test_a_large_class_is_a_bundle_of_bundles(saved, fruit, monkeypatch):
    monkeypatch.setattr(prototypes, "ROWS_PER_BUNDLE", 7)
    monkeypatch.setattr(prototypes, "_ROWS_IN_MEMORY", 100)
    classifier = train(load_dataset(saved(fruit), "fruit"), 64, passes=0)
    rows = formula_rows(classifier, classifier.dataset.train.codes)
    for owner, prototype in enumerate(classifier.prototypes.vectors):
        parts = np.split(rows[classifier.dataset.train.truth == owner], 3)
        expected = formulas.bundle([formulas.bundle(part, 16) for part in parts], 16)
        np.testing.assert_array_equal(prototype, expected)


def test_blocks_of_rows_change_nothing(saved, fruit, monkeypatch):
    whole = classify(saved(fruit), "fruit", dimensions=64, passes=2)
    monkeypatch.setattr(encoding, "_CELLS_PER_BLOCK", 64 * 5 * 7)
    blocked = classify(saved(fruit), "fruit", dimensions=64, passes=2)
    assert len(list(blocked.classifier.blocks())) == 3
    assert blocked.predictions == whole.predictions
    assert blocked.fhrr_accuracy == whole.fhrr_accuracy
    assert (blocked.cost.spikes, blocked.cost.samples) == (whole.cost.spikes, 18)


@pytest.mark.parametrize("K", [2, 3, 4, 16])
def test_the_ends_of_a_range_do_not_alias(saved, K):
    path = saved("x,y\n" + "".join(f"{x},{'ab'[x > 50]}\n" for x in range(100, -1, -10)))
    (values,) = train(load_dataset(path, "y", path), 512, K, passes=0).inputs().values()
    assert formulas.similarity(values[:3], values[-1], K).max() < 0.3


def test_complex_twins_are_what_fine_slots_approach(saved, fruit):
    classifier = train(load_dataset(saved(fruit), "fruit"), 128, 256, passes=0)
    twins = classifier.inputs(continuous=True)
    for name, slots in classifier.inputs().items():
        agreement = (qs.reference.to_complex(slots, 256) * twins[name].conj()).real
        assert agreement[~np.ma.getmaskarray(slots)].mean() > 0.98
        np.testing.assert_array_equal(twins[name] == 0, np.ma.getmaskarray(slots))
    run = qs.simulate(classifier.circuit.compile(), classifier.inputs(), "event")
    assert np.mean(run.winners["class"] == classifier.fhrr_winners()) > 0.9


def test_a_class_without_values_and_odd_names(saved):
    path = saved('#x,row,y\n1,u,"a\nb"\n9,v,a\\nb\n,,#c\n')
    result = classify(path, "y", path, dimensions=64)
    assert result.ok
    assert result.predictions[:2] == ["a\nb", "a\\nb"]


@pytest.mark.slow
def test_brian2_trains_to_the_same_prototypes(saved):
    path = saved("x,c,y\n1,u,a\n2,,a\n8,v,b\n9,u,b\n")
    on_event, on_brian2 = (
        classify(path, "y", path, dimensions=16, slots=4, passes=1, engine=engine)
        for engine in ("event", "brian2")
    )
    assert on_brian2.as_dict() == on_event.as_dict() | {"engine": "brian2"}
    vectors = on_event.classifier.prototypes.vectors
    np.testing.assert_array_equal(on_brian2.classifier.prototypes.vectors, vectors)


def test_wrong_spikes_in_training_are_reported(saved, fruit, monkeypatch):
    def damaged(network, *arguments, **options):
        faults = qs.Faults(cut_synapses=0.05) if "start 0" in network.inputs else None
        return qs.simulate(network, *arguments, faults=faults, **options)

    monkeypatch.setattr(spike_runner, "simulate", damaged)
    result = classify(saved(fruit), "fruit", dimensions=64, passes=1)
    assert not result.ok
    assert result.as_dict()["first_mismatch"]["stage"] == "training"
    assert "differ from the integer reference" in repr(result)


def test_an_outlier_does_not_flatten_its_column(saved):
    rows = "size,kind\n1,low\n2,low\n3,low\n21,high\n22,high\n23,high\n600,high\n"
    test = saved("size,kind\n2,low\n22,high\n1,low\n23,high\n", "test.csv")
    assert classify(saved(rows), "kind", test).accuracy == 1


def test_the_baseline_and_the_balanced_accuracy(saved):
    train_rows = saved("x,y\n1,rare\n" + "9,common\n" * 3)
    test = saved("x,y\n1,rare\n1,common\n1,common\n9,common\n9,common\n", "test.csv")
    with pytest.warns(qs.QfhrrWarning, match="60.0%, is below the 80.0% of always guessing 'com"):
        result = classify(train_rows, "y", test, dimensions=64)
    report = result.as_dict()
    assert (report["baseline_accuracy"], report["balanced_accuracy"]) == (4 / 5, (1 + 2 / 4) / 2)
    assert "balanced accuracy 75.0%; largest-class baseline 80.0%" in repr(result)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_classifiers_and_results_can_be_copied(saved, fruit, duplicate):
    result = classify(saved(fruit), "fruit", dimensions=32, passes=2, progress=True)
    assert duplicate(result).as_dict() == result.as_dict()
    twin = duplicate(
        train(load_dataset(saved(fruit), "fruit"), 32, passes=2, advance=lambda _: None)
    )
    run = qs.simulate(twin.circuit, twin.inputs(), "event")
    np.testing.assert_array_equal(run.winners["class"], result.winners)
    np.testing.assert_array_equal(twin.fhrr_winners(), result.fhrr_winners)


def test_numpy_scalars_are_numbers(saved, fruit):
    plain = {"dimensions": 32, "slots": 100, "alpha": 127, "seed": 3, "passes": 1}
    scalars = {name: np.int8(value) for name, value in plain.items()}
    path = saved(fruit.partition("\n")[2])
    found = classify(path, np.int64(4), header=np.False_, ignore=np.array([1]), **scalars)
    expected = classify(path, "4", header=False, ignore=["1"], **plain)
    assert json.dumps(found.as_dict()) == json.dumps(expected.as_dict())


@pytest.mark.slow
def test_memory_hardly_grows_with_the_rows(saved, monkeypatch):
    monkeypatch.setattr(prototypes, "_ROWS_IN_MEMORY", 1)
    peaks = []
    for rows in (50, 5000, 20000):  # the first loads the engine
        cells = np.random.default_rng(0).integers(0, 50, (rows, 3))
        path = saved("a,b,c,y\n" + "".join(f"{a},{b},{c},{a > b}\n" for a, b, c in cells))
        tracemalloc.start()
        assert classify(path, "y", passes=1).accuracy > 0.6
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.3 * peaks[1]

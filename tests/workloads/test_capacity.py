"""The capacity estimate agrees with measured accuracy, and the warning's advice works."""

import re
import warnings

import formulas
import numpy as np
import pytest

import qfhrr_snn as qs
from qfhrr_snn import workloads
from qfhrr_snn.circuit.file import shipped_circuits
from qfhrr_snn.classification import load_dataset, train
from qfhrr_snn.cli import main
from qfhrr_snn.errors import BadValueError
from qfhrr_snn.workloads import capacity


def advised(action, *arguments, **options):
    """Return the D that the action's one warning names, or None if it gives none."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        action(*arguments, **options)
    if not caught:
        return None
    (message,) = (str(warning.message) for warning in caught)
    return int(re.search(r"too large for D = .* Use D = (\d+)", message)[1])


def share_right(circuits):
    runs = [(circuit, qs.simulate(circuit, engine="event")) for circuit in circuits]
    return np.mean(
        [
            np.mean(np.equal(run.winner_names[name], expected))
            for circuit, run in runs
            for name, expected in circuit.expected.items()
        ]
    )


@pytest.mark.parametrize(("N", "M", "D", "K"), [(21, 10, 128, 2), (10, 30, 64, 4), (30, 8, 64, 16)])
def test_the_estimate_is_the_accuracy_of_the_formulas(N, M, D, K):
    items, rivals = np.split(np.random.default_rng(0).integers(K, size=(N + M - 1, 1500, D)), [N])
    winners = formulas.winner(formulas.bundle(items, K), [items[0], *rivals], K)
    assert 0.5 < np.mean(winners == 0) < 0.9
    assert capacity.accuracy(N, M, D, K) == pytest.approx(np.mean(winners == 0), abs=0.04)


def test_the_needed_d_is_near_the_least():
    needed = capacity.dimensions_needed(100, 50, 8, target=0.99)
    assert capacity.accuracy(100, 50, needed * 3 // 4, 8) < 0.99
    assert capacity.accuracy(100, 50, needed, 8) >= 0.99
    with pytest.raises(BadValueError, match="between 0 and 1"):
        capacity.dimensions_needed(100, 50, target=99)


# What follows a gate or an accumulator depends on the data, and is not judged.
@pytest.mark.parametrize("name", sorted({*shipped_circuits()} - {"question_answering", "router"}))
def test_a_shipped_circuit_is_crowded_only_when_shrunk(name):
    circuit = qs.load_circuit(name)
    assert advised(capacity.warn_if_crowded, circuit) is None
    needed = advised(capacity.warn_if_crowded, circuit.resized(dimensions=16))
    assert 16 < needed <= circuit.dimensions
    assert advised(capacity.warn_if_crowded, circuit.resized(dimensions=needed)) is None
    if circuit.expected:
        assert share_right(circuit.resized(dimensions=needed, seed=n) for n in range(8)) > 0.95
        assert share_right(circuit.resized(dimensions=4, seed=n) for n in range(8)) < 0.9


@pytest.mark.parametrize(
    "build",
    [
        lambda **sizes: workloads.records({n: -n for n in range(1, 41)}, **sizes),
        lambda **sizes: workloads.records({n: {"a": n % 2, "b": -n} for n in range(9)}, **sizes),
        lambda **sizes: workloads.analogy(enumerate("abcde"), enumerate("vwxyz"), **sizes),
        lambda **sizes: workloads.sequence(range(40), **sizes),
        lambda **sizes: workloads.state_machine(
            {(n, "go"): (n + 1) % 30 for n in range(30)}, 0, ["go"] * 30, **sizes
        ),
        lambda **sizes: (
            workloads.SpatialMemory({n: divmod(n, 5) for n in range(9)}, **sizes).circuit
        ),
    ],
)
def test_a_builder_names_a_d_that_works(build):
    needed = advised(build, dimensions=32)
    assert advised(build, dimensions=needed) is None
    assert share_right([build(dimensions=needed)]) > 0.97


def test_huge_workloads_are_still_judged():
    fields = range(1000)
    assert (
        advised(workloads.analogy, {n: f"a{n}" for n in fields}, {n: f"b{n}" for n in fields[:100]})
        > 10**6
    )
    books = {book: [f"{book}{n}" for n in range(40)] for book in "abcd"}
    assert advised(workloads.Factorization, books) > 10**5


def test_a_search_is_crowded_only_where_most_products_stay_unsolved():
    books = {book: [f"{book}{n}" for n in range(50)] for book in "abc"}

    def solved(dimensions):
        with warnings.catch_warnings(action="ignore"):
            network = workloads.Factorization(books, dimensions=dimensions)
        products = zip(*(book[:10] for book in books.values()), strict=True)
        return np.mean([network.solve(network.encode(names)).solved for names in products])

    assert advised(workloads.Factorization, books) is None and solved(1024) > 0.5
    assert advised(workloads.Factorization, books, dimensions=128) and solved(128) < 0.5


def test_symbols_stand_in_for_a_key_without_samples():
    circuit = qs.Circuit(dimensions=64)
    values = [circuit.symbol(f"value{n}") for n in range(30)]
    memory = qs.bundle(circuit.symbol(f"key{n}") * value for n, value in enumerate(values))
    circuit.output("y", qs.cleanup(memory / circuit.input("key"), values))
    for subject in (circuit, circuit.compile()):
        assert advised(capacity.warn_if_crowded, subject) == capacity.dimensions_needed(30, 30)


@pytest.mark.parametrize(
    ("copies", "weight", "crowded"), [(1, 1, True), (1, 20, False), (20, 1, False)]
)
def test_weights_and_repeats_lift_an_item(copies, weight, crowded):
    circuit = qs.Circuit(dimensions=64)
    key, right, wrong, *others = (circuit.symbol(f"s{n}") for n in range(100))
    terms = [key * right for _ in range(copies)]
    memory = qs.bundle(terms + others, weights=[weight] * copies + [1] * len(others))
    circuit.output("y", qs.cleanup(memory * ~key, [right, wrong]))
    assert bool(advised(capacity.warn_if_crowded, circuit)) == crowded


def test_a_classifier_raises_no_alarm(tmp_path):
    rows = np.random.default_rng(0).integers(3, size=(24, 41))
    header = ",".join(["label", *(f"c{n}" for n in range(40))])
    np.savetxt(tmp_path / "t.csv", rows, "%d", ",", header=header, comments="")
    classifier = train(load_dataset(tmp_path / "t.csv", "label"), dimensions=32)
    assert advised(capacity.warn_if_crowded, classifier.circuit) is None


def test_run_says_when_d_is_too_small(capsys):
    assert main(["run", "records", "--dimensions", "16", "--engine", "event"]) == 0
    assert re.search(r"too large for D = 16.*Use D = \d+", capsys.readouterr().err)

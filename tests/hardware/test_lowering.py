"""Lowered networks give the formulas' results, on every engine."""

from dataclasses import replace

import formulas
import numpy as np
import pytest
from circuits import (
    DECIDING,
    EVERY,
    all_pairs_case,
    assert_same_spikes,
    many_operands_case,
    random_case,
)

import qfhrr_snn as qs
from qfhrr_snn.hardware.lowering import lower, predicted_size
from qfhrr_snn.network import CLOCK, START, Population


def run_lowered(circuit, inputs=None, **options):
    network = lower(circuit)
    assert predicted_size(circuit) == (network.neurons, network.synapses)
    return qs.simulate(network, inputs, "event", **options)


def masked(rows):
    return np.ma.masked_less(rows, 0)


@pytest.mark.parametrize("K", [2, 3, 4, 5, 6, 8, 12, 16, pytest.param(64, marks=pytest.mark.slow)])
def test_all_operand_pairs(K):
    case = all_pairs_case(K)
    case.assert_matches(run_lowered(case.circuit, case.inputs))


@pytest.mark.parametrize("K", [2, 3, 4])
def test_neighbouring_samples_never_disturb_each_other(K):
    """Every pair of operands, silence included, is followed by every other."""
    a0, b0, a1, b1, stored = (np.mgrid[(slice(K + 1),) * 5] - 1).reshape(5, -1)
    A, B = np.array([a0, a1]), np.array([b0, b1])
    circuit = qs.Circuit(len(stored), K)
    a, b, s = circuit.input("a"), circuit.input("b"), circuit.symbol("s", masked(stored))
    made = {
        "bind": (a * b, formulas.bind(A, B, K)),
        "unbind": (a / b, formulas.unbind(A, B, K)),
        "shift": (a * s, formulas.bind(A, stored, K)),
        "inverse": (~a, formulas.inverse(A, K)),
        "two": (a + b, formulas.bundle([A, B], K)),
        "three": (a + b + s, formulas.bundle([A, B, stored], K)),
        "nothing": (qs.bundle(a, a, weights=[1, -1]), formulas.bundle([A, A], K, 127, [1, -1])),
    }
    for name, (signal, _) in made.items():
        circuit.output(name, signal)
    run = run_lowered(circuit, {"a": masked(A), "b": masked(B)})
    assert run.network.interval == 1 and run.check().ok
    for name, (_, expected) in made.items():
        np.testing.assert_array_equal(run.outputs[name], expected, err_msg=name)


@pytest.mark.parametrize("K", [2, 3, 4, 7, 10, 16, 33])
@pytest.mark.parametrize("state", [False, True])
def test_random_circuits(K, state):
    for seed in range(6):
        alpha, D = (127, 32767, 40)[seed % 3], (6, 1)[seed == 5]
        case = random_case(seed, K, D=D, alpha=alpha, state=state)
        case.assert_matches(run_lowered(case.circuit, case.inputs))


@pytest.mark.slow
@pytest.mark.parametrize("K", [2, 3, 5, 6, 8, 9, 16, 31, 64, 256])
def test_many_random_circuits(K):
    for seed in range(100, 120 if K < 64 else 103):
        operations = (*EVERY, *DECIDING)
        case = random_case(seed, K, steps=10, samples=8, operations=operations, state=seed % 2)
        case.assert_matches(run_lowered(case.circuit, case.inputs))


@pytest.mark.parametrize("K", [2, 3, 4, 7, 16])
def test_random_circuits_that_remember_and_decide(K):
    for seed in range(6):
        operations = DECIDING if seed < 4 else (*EVERY, *DECIDING)
        case = random_case(seed, K, samples=8, steps=8, operations=operations, state=seed % 2)
        case.assert_matches(run_lowered(case.circuit, case.inputs))


@pytest.mark.parametrize("rectified", [False, True])
@pytest.mark.parametrize(("D", "K", "alpha"), [(2, 4, 127), (4, 4, 1), (6, 8, 127), (3, 5, 32767)])
def test_a_soft_cleanup_rounds_its_weights_as_the_formula_does(D, K, alpha, rectified):
    """At K = 4 and an even D, many of the weights are exact halves."""
    rng = np.random.default_rng(D)
    book, queries = rng.integers(-1, K, (4, D)), rng.integers(-1, K, (300, D))
    circuit = qs.Circuit(D, K, alpha)
    symbols = [circuit.symbol(f"s{i}", masked(row)) for i, row in enumerate(book)]
    circuit.output("y", qs.soft_cleanup(circuit.input("x"), symbols, rectified))
    expected = [formulas.soft_cleanup(query, book, K, alpha, rectified)[0] for query in queries]
    np.testing.assert_array_equal(
        run_lowered(circuit, {"x": masked(queries)}).outputs["y"], expected
    )


@pytest.mark.parametrize(("D", "K"), [(700, 2), (9000, 3), (600, 70)])
def test_scores_over_many_chunks_of_dimensions(D, K):
    rng = np.random.default_rng(0)
    book = np.array([rng.integers(0, K, D), np.zeros(D, int), np.full(D, K - 1)])
    queries = np.vstack([book, (book + K // 2) % K, rng.integers(-1, K, (3, D))])
    circuit = qs.Circuit(D, K)
    x, symbols = circuit.input("x"), [circuit.symbol(f"s{i}", row) for i, row in enumerate(book)]
    circuit.output("y", qs.cleanup(x, symbols))
    for i, symbol in enumerate(symbols):
        circuit.output(f"score{i}", qs.similarity(x, symbol))
    run = run_lowered(circuit, {"x": masked(queries)})
    np.testing.assert_array_equal(run.winners["y"], formulas.winner(queries, book, K))
    for i, row in enumerate(book):
        np.testing.assert_array_equal(
            run.outputs[f"score{i}"], formulas.similarity(queries, row, K)
        )


@pytest.mark.parametrize(("D", "M"), [(8, 300), pytest.param(1024, 1000, marks=pytest.mark.slow)])
def test_a_cleanup_over_many_candidates(D, M):
    rng = np.random.default_rng(0)
    book = rng.integers(0, 16, (M, D))
    book[-1] = book[-2]
    queries = np.vstack([book[[0, M // 2, -1]], rng.integers(0, 16, (3, D))])
    circuit = qs.Circuit(D, 16)
    symbols = [circuit.symbol(f"s{i}", row) for i, row in enumerate(book)]
    circuit.output("y", qs.cleanup(circuit.input("x"), symbols))
    run = run_lowered(circuit, {"x": queries}, record="outputs")
    np.testing.assert_array_equal(run.winners["y"], formulas.winner(queries, book, 16))


@pytest.mark.parametrize("alpha", [127, 32767])
def test_bundles_of_up_to_a_thousand(alpha):
    case = many_operands_case(alpha)
    case.assert_matches(run_lowered(case.circuit, case.inputs))


@pytest.mark.parametrize("K", [2, 5, 16])
def test_a_cleanup_takes_a_sample_a_cycle_and_gives_ties_to_the_first(K):
    rng = np.random.default_rng(K)
    book = rng.integers(-1, K, (7, 3))
    book[4], book[6] = book[1], -1
    queries = np.vstack([rng.integers(-1, K, (200, 3)), book])
    circuit = qs.Circuit(3, K)
    x, symbols = circuit.input("x"), [circuit.symbol(f"s{i}", masked(book[i])) for i in range(7)]
    circuit.output("y", qs.cleanup(x, symbols))
    circuit.output("only", qs.cleanup(x, symbols[2:3]))
    run = run_lowered(circuit, {"x": masked(queries)})
    assert circuit.compile().interval > 1 == run.network.interval
    np.testing.assert_array_equal(run.winners["y"], formulas.winner(queries, book, K))
    assert not run.winners["only"].any() and run.check().ok


@pytest.mark.parametrize(("D", "alpha"), [(1, 1), (4, 2), (4, 4), (5, 127), (3, 32767)])
def test_a_similarity_is_exact_from_least_to_most(D, alpha):
    queries = np.random.default_rng(0).integers(-1, 4, (100, D))
    queries[:3] = [[0], [2], [-1]]
    circuit = qs.Circuit(D, 4, alpha)
    circuit.output("y", qs.similarity(circuit.input("x"), circuit.symbol("s", [0] * D)))
    run = run_lowered(circuit, {"x": masked(queries)})
    assert run.outputs["y"][:3].tolist() == [1, -1, 0]
    np.testing.assert_array_equal(run.outputs["y"], formulas.similarity(queries, [0] * D, 4, alpha))
    assert max(np.abs(p.weight).max() for p in run.network.projections) < 2**11


def test_a_loop_gets_the_interval_it_needs():
    for update, interval, expected in [
        (lambda state, s: qs.permute(state), 1, [[1, 2], [2, 1], [1, 2], [2, 1]]),
        (lambda state, s: state * s, 2, [[1, 2], [2, 4], [3, 6], [4, 0]]),
        (lambda state, s: state * s * s, 3, [[1, 2], [3, 6], [5, 2], [7, 6]]),
    ]:
        circuit = qs.Circuit(2, 8)
        s = circuit.symbol("s", [1, 2])
        state = circuit.output("state", circuit.state("state", s))
        circuit.update(state, update(state, s))
        run = run_lowered(circuit, samples=4)
        assert (run.network.interval, run.outputs["state"].tolist()) == (interval, expected)


def test_states_that_feed_each_other():
    circuit = qs.Circuit(1, 13)
    one = circuit.symbol("one", [1])
    old, new = circuit.state("old", one), circuit.state("new", one)
    circuit.update(old, new)
    circuit.update(new, old * new)
    circuit.output("y", old)
    assert run_lowered(circuit, samples=8).outputs["y"].ravel().tolist() == [1, 1, 2, 3, 5, 8, 0, 8]


@pytest.mark.parametrize("seed", range(6))
def test_the_network_is_silent_after_the_run(seed):
    case = random_case(seed, 8, state=True)
    network = lower(case.circuit)
    idle = Population("#idle", "threshold", 1, 20 * network.duration(5), "", {}, np.ones(1, int))
    longer = replace(network, populations=(*network.populations, idle))
    table = qs.simulate(longer, case.inputs, "event").spike_table()
    assert table[:, 0].max() < network.duration(5)


@pytest.mark.parametrize("faults", [None, qs.Faults(0.1, 0.05, 0.03, 0.02, 0.02, seed=1)])
@pytest.mark.parametrize(("seed", "K"), [(1, 3), (2, 8)])
def test_engines_give_the_same_spikes(seed, K, faults):
    case = random_case(seed, K, samples=3, state=seed == 1)
    network = lower(case.circuit)
    runs = [qs.simulate(network, case.inputs, e, faults=faults) for e in ("event", "brian2")]
    assert_same_spikes(*runs)
    assert runs[0].check().ok == (faults is None)


def test_the_result_is_stock_and_keeps_its_ports(tmp_path):
    case = random_case(3, 8, steps=12, state=True)
    network = case.circuit.compile()
    stock = lower(network)
    assert {p.model for p in stock.populations} == {"source", "threshold"}
    assert {p.name for p in stock.populations if p.model == "source"} == {"a", "b", CLOCK, START}
    assert len({p.name for p in stock.populations}) == len(stock.populations)
    assert list(stock.ports) == list(network.ports) and stock.origin is network.origin
    assert lower(stock) is stock and predicted_size(stock) == (stock.neurons, stock.synapses)
    stock.save(tmp_path / "stock.npz")
    case.assert_matches(qs.simulate(qs.load_network(tmp_path / "stock.npz"), case.inputs, "event"))


def test_dollar_of_mexico_at_full_size():
    circuit = qs.load_circuit("dollar_of_mexico")
    run = run_lowered(circuit, {"query": ["dollar", "usa"]})
    assert run.winner_names["answer"] == ["peso", "mexico"] and run.check().ok
    assert (run.network.neurons, run.network.interval) == (69_561, 1)

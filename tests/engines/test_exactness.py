import formulas
import numpy as np
import pytest
from circuits import (
    EVERY,
    SEQUENTIAL,
    all_pairs_case,
    assert_same_spikes,
    many_operands_case,
    random_case,
)

import qfhrr_snn as qs


@pytest.mark.parametrize("K", [2, 3, 4, 6, 8, 12, 16, 64])
def test_all_pairs_of_operands(engine, K):
    case = all_pairs_case(K)
    case.assert_matches(qs.simulate(case.circuit.compile(), case.inputs, engine))


@pytest.mark.parametrize("alpha", [127, 32767])
def test_bundles_of_1_to_1000_operands(engine, alpha):
    case = many_operands_case(alpha)
    case.assert_matches(qs.simulate(case.circuit.compile(), case.inputs, engine))


@pytest.mark.parametrize("seed", range(120))
def test_random_circuits_on_the_event_engine(seed):
    K = [2, 3, 4, 5, 8, 16, 100, 255, 256, 4096][seed % 10]
    alpha = 32767 if seed % 4 == 0 or K > 256 else 127
    case = random_case(seed, K, alpha=alpha, state=seed % 3 == 0, steps=8)
    case.assert_matches(qs.simulate(case.circuit.compile(), case.inputs, "event"))


@pytest.mark.parametrize(("seed", "K"), enumerate([2, 3, 5, 8, 16, 256]))
def test_random_circuits_give_the_same_spikes_on_brian2(seed, K):
    case = random_case(seed, K, alpha=[127, 32767][seed % 2], state=K in (3, 8), samples=3)
    network = case.circuit.compile()
    run = qs.simulate(network, case.inputs)
    case.assert_matches(run)
    assert_same_spikes(run, qs.simulate(network, case.inputs, "event"))


@pytest.mark.parametrize("seed", range(120))
def test_random_circuits_that_remember_and_decide(seed):
    K, operations = [2, 3, 4, 5, 8, 16, 100, 256][seed % 8], EVERY + 2 * SEQUENTIAL
    alpha = 32767 if seed % 5 == 0 else 127
    case = random_case(seed, K, alpha=alpha, state=seed % 3 == 0, steps=9, operations=operations)
    network = case.circuit.compile()
    run = qs.simulate(network, case.inputs, "event")
    case.assert_matches(run)
    assert not any(len(run.train(name).extra) for name in network.outputs)
    if seed < 5:
        assert_same_spikes(run, qs.simulate(network, case.inputs, "brian2"))


def test_a_sample_lies_in_its_own_cycle(engine):
    circuit = qs.Circuit(2, 4)
    x = circuit.input("x")
    circuit.output("y", (x * circuit.symbol("b", [1, 3])) / x)
    run = qs.simulate(circuit.compile(), {"x": [[3, 0], [0, 3], [2, 1]]}, engine)
    ticks, neurons = run.spikes("y")
    assert ticks.tolist() == [9, 11, 13, 15, 17, 19] and neurons.tolist() == [0, 1] * 3
    assert [part.tolist() for part in run.spikes("x")] == [[0, 3, 4, 7, 9, 10], [1, 0, 0, 1, 1, 0]]


def test_cleanup_breaks_ties_and_answers_silence_with_the_first_candidate(engine):
    book = np.array([[1, 0], [0, 1], [0, 1], [2, 2], [3, 0]])
    circuit = qs.Circuit(2, 4)
    symbols = [circuit.symbol(f"s{n}", vector) for n, vector in enumerate(book)]
    circuit.output("y", qs.cleanup(circuit.input("x"), symbols))
    x = np.mgrid[-1:4, -1:4].reshape(2, -1).T
    run = qs.simulate(circuit.compile(), {"x": np.ma.masked_less(x, 0)}, engine)
    np.testing.assert_array_equal(run.winners["y"], formulas.winner(x, book, 4))
    assert run.winners["y"][0] == 0 and run.cost.graded_spikes == 0


def test_an_input_alone_is_a_network(engine):
    circuit = qs.Circuit(3, 4)
    circuit.output("y", circuit.input("x"))
    assert qs.simulate(circuit, {"x": [3, 0, 1]}, engine).outputs["y"].tolist() == [[3, 0, 1]]
    silent = qs.simulate(circuit, {"x": np.ma.masked_all(3, int)}, engine)
    assert silent.outputs["y"].tolist() == [[-1, -1, -1]] and silent.cost.spikes == 0


@pytest.mark.parametrize("faults", [None, qs.Faults(0.05, 0.01, 0.02, 0.01, 0.01)])
def test_threads_and_blocks_change_nothing(faults):
    circuit = qs.Circuit(700, 8)
    book = [circuit.symbol(name) for name in "abc"]
    x = circuit.input("x")
    circuit.output("y", qs.cleanup(x * book[0] + qs.permute(x), book))
    circuit.output("s", qs.similarity(x, ~x))
    inputs = {"x": np.random.default_rng(0).integers(0, 8, (900, 700))}
    one, three = (qs.simulate(circuit, inputs, "event", faults=faults, threads=n) for n in (1, 3))
    assert_same_spikes(one, three)
    assert three.check().ok == (faults is None)

"""Size costs linear work, which is counted and not timed, and nothing recurses down a chain."""

import copy
import pickle
import sys

import numpy as np
import pytest

import qfhrr_snn as qs


def chain(circuit, x, b, n):
    for _ in range(n):
        x = x * b
    circuit.output("y", x)


def outputs(circuit, x, b, n):
    for place in range(n):
        circuit.output(f"y{place}", qs.permute(x, place))


def terms(circuit, x, b, n):
    total = x
    for place in range(n):
        total = total - b if place % 2 else x + total
    circuit.output("y", total)


def skips(circuit, x, b, n):
    y = x
    for _ in range(n):
        y = qs.previous(y * x)
    circuit.output("y", y)


def states(circuit, x, b, n):
    for place in range(n):
        state = circuit.state(f"s{place}", b)
        circuit.update(state, x)
        x = state * b
    circuit.output("y", x)


def loop(circuit, x, b, n):
    y = state = circuit.state("state", x)
    for _ in range(n):
        y = y * b
    circuit.update(state, circuit.output("y", y))


def built(shape, n):
    circuit = qs.Circuit(2, 16)
    shape(circuit, circuit.input("x"), circuit.symbol("b", [1, 3]), n)
    return circuit


def counted(function):
    """Return a function's result, and the lines of Python that it ran."""
    lines, before = 0, sys.gettrace()

    def trace(*_):
        nonlocal lines
        lines += 1
        return trace

    sys.settrace(trace)
    try:
        return function(), lines
    finally:
        sys.settrace(before)


def work(shape, n):
    circuit, building = counted(lambda: built(shape, n))
    network, compiling = counted(circuit.compile)
    run, simulating = counted(lambda: qs.simulate(network, {"x": [0, 1]}, "event", samples=3))
    (check, _), checking = counted(lambda: (run.check(), run.cost))
    assert check.ok
    return np.array([building, compiling, simulating, run._activity.steps, checking])


@pytest.mark.parametrize("shape", [chain, outputs, terms, skips, states, loop])
def test_four_times_the_size_is_about_four_times_the_work(shape):
    qs.simulate(built(shape, 1), {"x": [0, 1]}, "event").check()  # imports and compilation
    assert (work(shape, 400) < 5 * work(shape, 100)).all()


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
@pytest.mark.parametrize("shape", [chain, terms, loop])
def test_deep_objects_are_copied(shape, duplicate):
    circuit, inputs = built(shape, 1500), {"x": [[0, 1], [5, 6]]}
    run = qs.simulate(circuit, inputs, "event")
    unnamed = circuit["y"]
    for _ in range(1500):
        unnamed = ~unnamed
    signal, twin = duplicate((unnamed, duplicate(circuit)))
    signal.circuit.output("again", signal)
    found = qs.reference.evaluate(signal.circuit, inputs).outputs["again"]
    assert circuit.outputs == ("y",) and twin["y"].circuit is twin
    np.testing.assert_array_equal(found, run.outputs["y"])
    again = duplicate(qs.simulate(duplicate(twin.compile()), inputs, "event"))
    np.testing.assert_array_equal(again.outputs["y"], run.outputs["y"])
    assert again.check().ok and again.cost == run.cost


def test_numpy_scalars_work_as_numbers(tmp_path):
    def run(whole, real, flag):
        circuit = qs.Circuit(whole(100), whole(100), whole(127), whole(3))
        x, a = circuit.input(np.str_("x")), circuit.symbol("a")
        y = qs.bundle(
            qs.permute(x, whole(2)), qs.power(a, real(0.1), flag), weights=[whole(100)] * 2
        )
        y = qs.accumulate(whole(0) + y ** whole(2), reset=real(0.1) < qs.similarity(x, a))
        circuit.output("y", qs.cleanup(y, [a, y], threshold=real(0.1)))
        circuit.steps = whole(100)
        circuit.resized(slots=whole(100)).compile().save(tmp_path / "net.npz")
        found = qs.simulate(circuit, {"x": np.arange(100)}, "event", threads=whole(1))
        found.save(tmp_path / whole.__name__)
        return found.outputs["y"], qs.reference.power([99], real(0.1), whole(100))

    for plain, scalar in zip(
        run(int, float, True), run(np.int8, np.float32, np.True_), strict=True
    ):
        np.testing.assert_array_equal(scalar, plain)

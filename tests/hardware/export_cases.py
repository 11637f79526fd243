"""Circuits for the export tests, with their outputs worked out from the formulas."""

import formulas
import numpy as np
from circuits import Case
from support import require

import qfhrr_snn as qs

MODULES = {
    "brian2-loihi": "brian2_loihi",
    "nest": "nest",
    "pynn": "pyNN",
    "sanafe": "sanafe",
    "nir": "nir",
}


def require_tool(target):
    if target in MODULES:
        require(MODULES[target])


def every_operation(K, D=5, samples=6):
    """Each operation that can be lowered, on streamed samples with some values missing."""
    rng = np.random.default_rng(K)
    A, B = np.where(rng.random((2, samples, D)) < 0.1, -1, rng.integers(K, size=(2, samples, D)))
    book = rng.integers(K, size=(3, D))
    circuit = qs.Circuit(D, K)
    a, b = circuit.input("a"), circuit.input("b")
    symbols = [circuit.symbol(f"s{i}", row) for i, row in enumerate(book)]
    s, S = symbols[0], book[0]
    state = circuit.state("state", s)
    circuit.update(state, qs.permute(state, 1) + a)
    states = [S]
    for row in A[:-1]:
        states.append(formulas.bundle([np.roll(states[-1], 1), row], K))
    near, is_near = qs.similarity(a, s) > 0, formulas.similarity(A, S, K) > 0
    pairs = {
        "bound": (a * s, formulas.bind(A, S, K)),
        "unbound": (a / s, formulas.unbind(A, S, K)),
        "live_bound": (a * b, formulas.bind(A, B, K)),
        "live_unbound": (a / b, formulas.unbind(A, B, K)),
        "inverted": (~a, formulas.inverse(A, K)),
        "cubed": (a**3, formulas.power(A, 3, K)),
        "root": (qs.power(b, 0.5, centered=True), formulas.power(B, 0.5, K, True)),
        "permuted": (qs.permute(a, -2), np.roll(A, -2, axis=1)),
        "bundled": (a + b + s, formulas.bundle([A, B, S], K)),
        "weighted": (qs.bundle(a, b, weights=[2, -3]), formulas.bundle([A, B], K, 127, [2, -3])),
        "score": (qs.similarity(a, s), formulas.similarity(A, S, K)),
        "live_score": (qs.similarity(a, b), formulas.similarity(A, B, K)),
        "cleaned": (qs.cleanup(b, symbols), book[formulas.winner(B, book, K)]),
        "blended": (
            qs.soft_cleanup(b, symbols),
            np.array([formulas.soft_cleanup(row, book, K)[0] for row in B]),
        ),
        "near": (near, is_near),
        "gated": (qs.gate(b, near), np.where(is_near[:, None], B, -1)),
        "earlier": (qs.previous(a), np.vstack([np.full(D, -1), A[:-1]])),
        "carried": (state, np.array(states)),
    }
    for name, (signal, _) in pairs.items():
        circuit.output(name, signal)
    inputs = {"a": np.ma.masked_less(A, 0), "b": np.ma.masked_less(B, 0)}
    return Case(circuit, inputs, {name: expected for name, (_, expected) in pairs.items()})


def small_bind(name="x", output="y", symbol="role"):
    """y = x * [1, 2, 3] at K = 4. The fixtures are exports of it."""
    circuit = qs.Circuit(3, 4)
    circuit.output(output, circuit.input(name) * circuit.symbol(symbol, [1, 2, 3]))
    return Case(circuit, {name: [[0, 1, 2], [3, 3, 0]]}, {output: [[1, 3, 1], [0, 1, 3]]})

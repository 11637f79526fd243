"""A chip's arithmetic: every engine wraps or saturates a tick's sum as the rule says."""

from dataclasses import replace

import numpy as np
import pytest
from support import FIXTURES

import qfhrr_snn as qs
from qfhrr_snn.network import Arithmetic, Projection

D, LARGEST = 64, 15
RULES = {
    "wrap": lambda up, down: (up - down + LARGEST + 1) % (2 * LARGEST + 2) - LARGEST - 1,
    "saturate": lambda up, down: np.minimum(up, LARGEST) - np.minimum(down, LARGEST),
}
WEIGHTS = np.random.default_rng(0).integers(-25, 26, (4, D))


def overflowing(overflow):
    """Each neuron gets four weights at once from one input neuron, and has a threshold of 3."""
    circuit = qs.Circuit(D, 2)
    circuit.output("y", qs.permute(circuit.input("x"), 1))
    network = qs.lower(circuit)
    source, cells = network.populations
    synapses = Projection.of(0, 1, "current", np.arange(D), np.arange(D), 1, WEIGHTS)
    return replace(
        network,
        populations=(source, replace(cells, thresholds=np.full(D, 3))),
        projections=(synapses,),
        arithmetic=Arithmetic(LARGEST, overflow),
    )


def assert_follows(network, overflow, engine):
    up, down = WEIGHTS.clip(0).sum(axis=0), (-WEIGHTS).clip(0).sum(axis=0)
    expected = RULES[overflow](up, down) >= 3
    assert np.any(expected != (up - down >= 3))
    run = qs.simulate(network, {"x": np.zeros((2, D), int)}, engine)
    np.testing.assert_array_equal(run.outputs["y"] == 0, [expected, expected])


@pytest.mark.parametrize("overflow", RULES)
def test_sums_follow_the_rule(engine, overflow):
    assert_follows(overflowing(overflow), overflow, engine)


def test_the_arithmetic_is_saved(tmp_path):
    overflowing("saturate").save(tmp_path / "saved.npz")
    assert_follows(qs.load_network(tmp_path / "saved.npz"), "saturate", "event")


def test_the_version_2_network_opens():
    assert_follows(qs.load_network(FIXTURES / "network-v2.npz"), "wrap", "event")


def test_an_unknown_overflow_is_refused():
    with pytest.raises(qs.QfhrrError, match="Did you mean 'saturate'"):
        qs.simulate(overflowing("saturated"), {"x": np.zeros(D, int)}, "event")

"""What cannot be lowered is refused by name, and damage is never lowered into something else."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from circuits import DECIDING, EVERY, random_case

import qfhrr_snn as qs
from qfhrr_snn import limits
from qfhrr_snn.hardware.lowering import lower, predicted_size


def test_an_accumulator_is_refused_by_name():
    circuit = qs.Circuit(8, 4)
    circuit.output("total", qs.accumulate(circuit.input("x")))
    with pytest.raises(qs.QfhrrError, match=r"'total' is an accumulate.*keep nothing"):
        lower(circuit)


def test_what_is_no_network_is_refused():
    with pytest.raises(ValueError, match=r"type str.*load_circuit"):
        lower("dollar_of_mexico")


def bundle_of(count, D, K, alpha=127, weights=None):
    circuit = qs.Circuit(D, K, alpha)
    circuit.output("y", qs.bundle([circuit.input(f"x{n}") for n in range(count)], weights=weights))
    return circuit


def test_too_large_a_lowering_is_refused_before_it_is_built():
    network = bundle_of(3, 10**5, 256).compile()
    size = predicted_size(network)
    tracemalloc.start()
    try:
        with pytest.raises(qs.QfhrrError, match=f"{size.synapses:,} synapses.*Lower D or K"):
            lower(network)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert size.synapses > 10**9 and peak < 2**25


def test_a_lowering_beyond_the_machine_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "machine_memory", lambda: 2**30)
    with pytest.raises(qs.QfhrrError, match="GiB of memory"):
        lower(bundle_of(2, 10**5, 16))


def test_weights_that_could_overflow_are_refused():
    with pytest.raises(qs.QfhrrError, match=r"bundle 'y'.*overflow"):
        lower(bundle_of(3, 2, 16, 32767, [5003, 5009, 5011]))


def edits(network, rng):
    """Yield the network with one synapse of each projection changed in each way."""
    for number, p in enumerate(network.projections):
        one = np.arange(len(p)) == rng.integers(len(p))
        senders, receivers = (network.populations[n].size for n in (p.source, p.target))
        for changed in (
            p.select(~one),
            p.select(np.append(np.arange(len(p)), one.argmax())),
            p.select(slice(0)),
            replace(p, delay=p.delay + one),
            replace(p, delay=np.maximum(p.delay - one, 1)),
            replace(p, delay=p.delay + 1),
            replace(p, delay=p.delay + network.period),
            replace(p, weight=p.weight + one),
            replace(p, weight=p.weight + 1),
            replace(p, pre=(p.pre + one) % senders),
            replace(p, post=(p.post + one) % receivers),
        ):
            projections = list(network.projections)
            projections[number] = changed
            yield replace(network, projections=tuple(projections))


@pytest.mark.parametrize(
    "seed", [1, 2, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 12))]
)
def test_a_damaged_network_is_lowered_faithfully_or_refused(seed):
    operations = (EVERY, DECIDING)[seed // 2 % 2]
    case = random_case(seed, 5, D=3, steps=5, operations=operations, state=seed % 2)
    kept = refused = 0
    for damaged in edits(case.circuit.compile(), np.random.default_rng(seed)):
        try:
            stock = lower(damaged)
        except qs.QfhrrError as error:
            assert "cannot be lowered" in str(error)
            refused += 1
            continue
        kept += 1
        before, after = (qs.simulate(n, case.inputs, "event") for n in (damaged, stock))
        for name in damaged.ports:
            np.testing.assert_array_equal(after.decoded(name), before.decoded(name), err_msg=name)
        assert after.winner_names == before.winner_names
    assert kept and refused

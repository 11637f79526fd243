"""Threshold neurons on the event engine, against the tick rule written out, for any wiring."""

from dataclasses import replace

import numpy as np
import pytest

import qfhrr_snn as qs
from qfhrr_snn.engines.event.stock import blocks, schedule, wiring
from qfhrr_snn.network import Arithmetic, Projection

D, K, SIZE = 6, 8, 7
ARITHMETICS = [None, Arithmetic(5, "wrap"), Arithmetic(6, "saturate")]


def tangled(seed):
    """Return random synapses among four populations: loops, runs of taps, and long delays."""
    rng, scale = np.random.default_rng(seed), 2**33 if seed % 5 == 4 else 1
    circuit = qs.Circuit(D, K)
    circuit.output("y", qs.permute(circuit.input("x"), 1))
    network = qs.lower(circuit)
    source, out = network.populations
    others = [
        replace(out, name=f"#{n}", size=SIZE, thresholds=scale * rng.integers(1, 5, SIZE))
        for n in range(3)
    ]
    projections = []
    for number in range(12):
        first, target = rng.integers(5) * (number > 2), rng.integers(1, 5)
        links, taps = rng.integers(1, 9), rng.choice([1, 1, 2, 17, 300])
        delay = rng.integers(1, rng.choice([2, 9, 200, 2000]), links) + np.c_[rng.permutation(taps)]
        weight = scale * rng.integers(-4, 5, delay.shape)
        pre, post = rng.integers(D, size=(2, links))
        projections.append(Projection.of(first, target, "current", pre, post, delay, weight))
    return replace(
        network,
        interval=int(rng.choice([1, 9])),
        populations=(source, out, *others),
        projections=tuple(projections),
        arithmetic=ARITHMETICS[seed % 3] if scale == 1 else None,
    )


def by_the_rule(network, sent, ticks):
    """Return a (tick, neuron) row for every spike, given those of the sources."""
    first, fired = network.first_neurons, np.zeros((ticks, network.neurons), bool)
    fired[tuple(sent.T)] = True
    columns = [
        (p.pre + first[p.source], p.post + first[p.target], p.delay, p.weight)
        for p in network.projections
    ]
    pre, post, delay, weight = map(np.concatenate, zip(*columns, strict=True))
    thresholds = np.concatenate([p.thresholds for p in network.populations[1:]])
    for tick in range(ticks):
        came = weight * ((delay <= tick) & fired[np.maximum(tick - delay, 0), pre])
        up, down = (np.bincount(post, (s * came).clip(0), network.neurons) for s in (1, -1))
        total = up - down
        if (rule := network.arithmetic) and rule.overflow == "wrap":
            total = (total + rule.largest_sum + 1) % (2 * rule.largest_sum + 2)
            total -= rule.largest_sum + 1
        elif rule:
            total = up.clip(0, rule.largest_sum) - down.clip(0, rule.largest_sum)
        fired[tick, D:] = total[D:] >= thresholds
    return np.argwhere(fired)


@pytest.mark.parametrize("seed", range(45))
def test_any_wiring_follows_the_rule(seed, monkeypatch):
    if seed % 2:  # many blocks, pieces and threads
        monkeypatch.setattr(blocks, "_WORDS_PER_BLOCK", 1 + seed % 3)
        monkeypatch.setattr(schedule, "_WORK_PER_THREAD", 8)
        monkeypatch.setattr(wiring, "_SYNAPSES_PER_THREAD", 1)
        monkeypatch.setattr(wiring, "_PIECE", 100)
    network, rng = tangled(seed), np.random.default_rng(seed)
    samples = 90 // network.interval
    x = np.ma.masked_less(rng.integers(-K * (seed % 4) ** 3, K, (samples, D)), 0)
    faults = qs.Faults(timing_jitter=0.8) if seed % 7 == 0 else None
    run = qs.simulate(network, {"x": x}, "event", faults=faults, threads=3)
    sample, neuron = np.nonzero(~np.ma.getmaskarray(x))
    sent = np.column_stack([sample * network.period + x.data[sample, neuron], neuron])
    sent = np.column_stack(run.spikes("x")) if faults else sent
    expected = by_the_rule(network, sent, network.duration(samples))
    np.testing.assert_array_equal(run.spike_table(), expected)
    counts = np.bincount(expected[:, 1], minlength=network.neurons)
    np.testing.assert_array_equal(run.spike_counts, counts)

"""Passes for the neurons, such as clocks, that send to every dimension. No spike changes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qfhrr_snn.hardware.lowering.draft import unused_name
from qfhrr_snn.network import Network, Projection

SPAN = 256  # the dimensions that one copy of a hub serves


def merge_parallel(network: Network) -> Network:
    """Join a lone neuron's parallel synapses of one sign and delay, to shorten its rows."""
    projections = list(network.projections)
    for number, p in enumerate(projections):
        if network.populations[p.source].size == 1:
            keys = p.post.astype(np.int64) << 32 | p.delay.astype(np.int64) << 1 | (p.weight < 0)
            _, first, joined = np.unique(keys, return_index=True, return_inverse=True)
            if len(first) < len(p):
                weight = np.zeros(len(first), np.int64)
                np.add.at(weight, joined, p.weight)
                projections[number] = replace(p.select(first), weight=weight)
    return replace(network, projections=tuple(projections))


def copy_hubs(network: Network) -> Network:
    """Give each `SPAN` dimensions their own copy of the shared neurons that send to them.

    A hub needs an output axon for every core that it reaches, and a large network has more cores
    than a neuron has axons. The first dimensions keep the hub itself, and copies come last.
    """
    size, populations = network.dimensions, list(network.populations)
    copies = (size - 1) // SPAN

    def spreads(p: Projection) -> bool:
        sender, receiver = populations[p.source], populations[p.target]
        few = sender.size <= SPAN and sender.model != "source"
        return few and receiver.size % size == 0 and len(p) > SPAN * sender.size

    hubs = sorted({p.source for p in network.projections if copies and spreads(p)})
    twins = {hub: len(populations) + place for place, hub in enumerate(hubs)}
    projections = []
    for p in network.projections:
        if p.target in twins:
            post = p.post + populations[p.target].size * np.c_[:copies]
            synapses = (p.pre, post, p.delay, p.weight)
            projections.append(Projection.of(p.source, twins[p.target], p.inlet, *synapses))
        if p.source in twins and spreads(p):
            copy = p.post % size // SPAN - 1
            far = p.select(copy >= 0)
            pre = (far.pre + populations[p.source].size * copy[copy >= 0]).astype(np.int32)
            projections += [p.select(copy < 0), replace(far, source=twins[p.source], pre=pre)]
        else:
            projections.append(p)
    names = {population.name for population in populations}
    for hub in map(populations.__getitem__, hubs):
        assert hub.thresholds is not None
        names.add(name := unused_name(f"#{hub.name.lstrip('#')}.copies", names))
        thresholds = np.tile(hub.thresholds, copies)
        populations.append(replace(hub, name=name, size=len(thresholds), thresholds=thresholds))
    return replace(
        network, populations=tuple(populations), projections=tuple(filter(len, projections))
    )

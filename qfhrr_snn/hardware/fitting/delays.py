"""Splitting long delays with relays, which changes no spike."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qfhrr_snn.hardware.lowering.draft import Group, unused_name
from qfhrr_snn.hardware.lowering.rewrite import (
    Size,
    require_room,
    stock_network,
)
from qfhrr_snn.limits import memory_guard, whole_number
from qfhrr_snn.network import Network, Projection

RELAY = "delay relay"  # the operation of the populations that `split_delays` adds


@memory_guard
def split_delays(network: Network, longest: int) -> Network:
    """Return a stock network with no delay above `longest`, whose old neurons fire as before.

    A sender with longer delays gets one chain of relays, `longest` ticks apart, and each of its
    synapses starts from the last relay that is early enough. The relays come after all other
    populations, so neurons keep their numbers.

    Args:
        network: A stock network, such as `lower` returns.
        longest: The longest delay allowed, in ticks.

    Returns:
        The network with relays, or the same one if it needs none.

    Raises:
        QfhrrError: If it has phasor neurons, or the relays would make it too large.
    """
    network = stock_network(network, "split_delays")
    longest = whole_number("the longest delay", longest, 1, 2**62)
    if network.longest_delay <= longest:
        return network
    chains: dict[int, np.ndarray] = {}  # for each population, the relays of each of its neurons
    for p in network.projections:
        if p.delay.max(initial=0) > longest:
            size = network.populations[p.source].size
            lengths = chains.setdefault(p.source, np.zeros(size, np.int32))
            np.maximum.at(lengths, p.pre, (p.delay - 1) // longest)
    added = sum(int(lengths.sum(dtype=np.int64)) for lengths in chains.values())
    require_room(
        Size(network.neurons + added, network.synapses + added),
        f"with delays of at most {longest}, the network",
        "Lower D or K, or allow longer delays.",
    )

    populations, projections = list(network.populations), []
    names = {population.name for population in populations}
    relays: dict[int, tuple[int, np.ndarray]] = {}  # their population, and each chain's first
    for source, lengths in sorted(chains.items()):
        sender, number, size = populations[source], len(populations), int(lengths.sum())
        names.add(name := unused_name(f"#{sender.name.lstrip('#')}.relays", names))
        # The sender's offset leaves the run as long as it was.
        populations.append(Group(name, size, sender.offset, RELAY).population())
        first, senders = np.cumsum(lengths) - lengths, np.flatnonzero(lengths)
        later = np.delete(np.arange(size), first[senders])
        projections += [
            Projection.of(source, number, "current", senders, first[senders], longest),
            Projection.of(number, number, "current", later - 1, later, longest),
        ]
        relays[source] = number, first
    for p in network.projections:
        far = p.delay > longest
        if not far.any():
            projections.append(p)
            continue
        (number, first), taps = relays[p.source], p.select(far)
        hops, rest = np.divmod(taps.delay - 1, longest)
        pre = (first[taps.pre] + hops - 1).astype(np.int32)
        projections += [p.select(~far), replace(taps, source=number, pre=pre, delay=rest + 1)]
    return replace(
        network, populations=tuple(populations), projections=tuple(filter(len, projections))
    )

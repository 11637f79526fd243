"""A phasor network laid out in flat arrays for the kernel. It is read anew for every run."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qfhrr_snn.engines.event import kernel
from qfhrr_snn.engines.event.kernel import Plan
from qfhrr_snn.network import Network, Projection
from qfhrr_snn.network.topology import each, extremes

_NEVER = -(2**30)  # the delay of a synapse that is not there: no spike lands through it


class Room(NamedTuple):
    """The lengths of the buffers that a run needs."""

    history: int
    stamps: int
    payloads: int
    kept: int
    feed: int
    grids: int
    kept_payloads: int


class _Pool:
    """Arrays to be joined into one."""

    def __init__(self, dtype: type) -> None:
        self.parts: list[np.ndarray] = [np.empty(0, dtype)]
        self.length = 0

    def add(self, values: np.ndarray) -> int:
        self.parts.append(values)
        self.length += len(values)
        return self.length - len(values)

    def joined(self) -> np.ndarray:
        return np.concatenate(self.parts, dtype=self.parts[0].dtype)


def lay_out(
    network: Network, samples: int, recorded: Sequence[int], first_lane: int
) -> tuple[Plan, Room]:
    pools = delay, post, weight, fanout = tuple(
        map(_Pool, (np.int32, np.int32, np.int64, np.int64))
    )
    ordered = sorted((p for p in network.projections if len(p)), key=lambda p: p.target)
    projections = np.array([_link(network, p, *pools) for p in ordered], kernel.PROJECTION)

    count = len(network.populations)
    table = np.zeros(count, kernel.POPULATION)
    table["model"] = [kernel.MODELS.index(p.model) for p in network.populations]
    table["neurons"] = sizes = np.array([p.size for p in network.populations])
    table["depth"] = [p.offset // network.slots for p in network.populations]
    for number, population in enumerate(network.populations):
        for name, value in population.all_parameters.items():
            table[name][number] = value
    bounds = np.searchsorted([p.target for p in ordered], np.arange(count + 1))
    table["first_link"], table["last_link"] = bounds[:-1], bounds[1:]
    outgoing = np.argsort(projections["source"], kind="stable")
    bounds = np.searchsorted(projections["source"][outgoing], np.arange(count + 1))
    table["first_out"], table["last_out"] = bounds[:-1], bounds[1:]
    rows = np.ones(count, np.int64)
    np.maximum.at(rows, projections["source"], projections["farthest"] + 1)
    table["rows"] = rows = 1 << np.frexp(rows - 1)[1].astype(np.int64)  # a power of 2, for masks
    table["recorded"][list(recorded)] = 1

    def place(field: str, lengths: np.ndarray) -> int:
        table[field] = np.cumsum(lengths) - lengths
        return int(lengths.sum())

    graded, kept = table["model"] == kernel.READOUT, table["recorded"] * sizes * samples
    place("first", sizes)
    fed = (table["model"] == kernel.SOURCE) & (np.arange(count) < first_lane)
    room = Room(
        place("history", sizes * rows),
        place("stamps", rows),
        place("payloads", sizes * graded * rows),
        place("kept", sizes * np.isin(table["model"], (kernel.CONTENDER, kernel.ACCUMULATOR))),
        place("feed", sizes * fed),
        place("grid", kept),
        place("kept_payloads", kept * graded),
    )
    table["feed"][first_lane:] = np.cumsum(sizes[first_lane:]) - sizes[first_lane:]
    cos, sin = (np.asarray(t, np.int64) for t in (network.tables.cos, network.tables.sin))
    edges = np.asarray(network.tables.boundaries, np.int64)
    plan = Plan(
        network.slots,
        network.interval,
        samples,
        first_lane,
        table,
        projections,
        outgoing,
        delay.joined(),
        post.joined(),
        weight.joined(),
        fanout.joined(),
        np.concatenate([cos, cos]),
        np.concatenate([[0], cos + (sin << 32)]),
        np.concatenate([edges[-1:], edges]).reshape(-1),
    )
    return plan, room


def _link(
    network: Network,
    projection: Projection,
    delay: _Pool,
    post: _Pool,
    weight: _Pool,
    fanout: _Pool,
) -> tuple[int, ...]:
    """Return a projection's record, choosing the fastest layout that its arrays allow."""
    slots, inlet = network.slots, kernel.INLETS.index(projection.inlet)
    senders = network.populations[projection.source].size
    shortest, longest = extremes(projection.delay)
    lightest, heaviest = extremes(projection.weight)

    # How many cycles back the spikes were sent that bear on the cycle being computed.
    if inlet in (kernel.HOLD, kernel.NOW):
        nearest, farthest = shortest // slots, -(-longest // slots)
    else:
        nearest, farthest = (shortest - 1) // slots + 1, -(-(longest - 1) // slots) + 1
    least = {kernel.HOLD: 1, kernel.MATCH: 2}.get(inlet, 0)
    nearest, farthest = max(nearest, least), max(farthest, least)

    delay_at = post_at = weight_at = fanout_at = -1
    if lightest == heaviest and _pairs_off(network, projection):
        layout, delays = kernel.PAIRED, projection.delay
        if len(delays) < senders:
            delays = np.full(senders, _NEVER, np.int32)
            delays[projection.pre] = projection.delay
        elif inlet == kernel.HOLD and longest <= slots:
            layout = kernel.SHIFTED
        elif inlet in (kernel.SLOT, kernel.PHASOR) and nearest == farthest:
            layout = kernel.IN_STEP
        if layout != kernel.IN_STEP:
            delay_at = delay.add(delays)
    elif (lightest, shortest) == (heaviest, longest) and _broadcasts(network, projection):
        layout, delay_at, post_at = kernel.BROADCAST, shortest, int(projection.pre[0])  # no places
    else:
        layout = _kind_of_list(network, projection, longest)
        if (projection.pre[1:] < projection.pre[:-1]).any():
            projection = projection.select(np.argsort(projection.pre, kind="stable"))
        delay_at, post_at = delay.add(projection.delay), post.add(projection.post)
        firsts = np.arange(senders + 1, dtype=projection.pre.dtype)
        fanout_at = fanout.add(np.searchsorted(projection.pre, firsts))
        if lightest != heaviest:
            weight_at = weight.add(projection.weight)
    places = delay_at, post_at, weight_at, fanout_at
    return projection.source, projection.target, inlet, layout, nearest, farthest, lightest, *places


def _counts_up(indices: np.ndarray, size: int) -> bool:
    return len(indices) == size and (indices is each(size) or np.array_equal(indices, each(size)))


def _broadcasts(network: Network, projection: Projection) -> bool:
    """Tell whether one sender reaches every neuron once, at an inlet that can use that."""
    return (
        projection.inlet in ("slot", "clock", "reset")
        and _counts_up(projection.post, network.populations[projection.target].size)
        and len(set(extremes(projection.pre))) == 1
    )


def _kind_of_list(network: Network, projection: Projection, longest: int) -> int:
    source, target = (network.populations[n] for n in (projection.source, projection.target))
    if not _counts_up(projection.pre, source.size):
        return kernel.LISTED
    if projection.inlet == "match" and len(set(extremes(projection.post))) == 1:
        return kernel.GATHERED
    relayed = projection.inlet == "hold" and longest <= network.slots and source.size == target.size
    return kernel.SHUFFLED if relayed and np.bincount(projection.post).max() == 1 else kernel.LISTED


def _pairs_off(network: Network, projection: Projection) -> bool:
    """Tell whether neuron i reaches only neuron i, once at most, at an inlet that can use that."""
    source, target = (network.populations[n] for n in (projection.source, projection.target))
    if (
        source.size != target.size
        or source.model == "readout"
        or projection.inlet not in ("hold", "slot", "phasor")
    ):
        return False
    pre, post = projection.pre, projection.post
    if pre is post is each(source.size):
        return True
    return (
        len(pre) <= source.size and np.array_equal(pre, post) and bool((pre[1:] > pre[:-1]).all())
    )

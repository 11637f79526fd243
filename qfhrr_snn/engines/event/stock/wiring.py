"""Synapses gathered into links, which are listed by receiver.

A link is the synapses from one neuron to another that have nearby delays. Their weights are its
taps, one for each tick from the shortest delay on, so that a spike is delivered by adding a vector.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numba import from_dtype, types

from qfhrr_snn.engines.event.stock.vectors import LANES
from qfhrr_snn.jit import cached_jit
from qfhrr_snn.limits import require_memory
from qfhrr_snn.network import Network, Projection
from qfhrr_snn.threads import shared_out

MOST_TAPS = 256
_WIDEST_GAP = 32  # between the delays of one link
_SYNAPSES_PER_THREAD = 2**18
_PIECE = 2**22  # the most synapses that are drafted at once
_REMEDY = "Lower D or K before lowering."

LINK = np.dtype(
    [("taps", "i8"), ("sender", "i4"), ("delay", "i4"), ("length", "i2"), ("negative", "i2")]
)
_OPENER, _SHORTEST, _LONGEST = range(3)  # a draft of a link: its first synapse, and its delays


class Wiring(NamedTuple):
    firsts: np.ndarray  # each neuron's first link
    links: np.ndarray
    taps: np.ndarray  # of the narrowest type that holds every sum
    thresholds: np.ndarray
    wraps_at: int  # the largest sum, if sums wrap; otherwise 0
    stops_at: int  # the same, if they saturate. Negative weights then have links of their own


def wire(network: Network, threads: int) -> Wiring:
    """Return the links of a network, in two passes over its synapses."""
    require_memory(24 * network.synapses + 48 * network.neurons, "this run", _REMEDY)
    first, arithmetic = network.first_neurons, network.arithmetic
    largest = {arithmetic.overflow: int(arithmetic.largest_sum)} if arithmetic else {}
    signed = "saturate" in largest
    threads = min(threads, network.synapses // _SYNAPSES_PER_THREAD)
    incoming = defaultdict(list)
    for projection in network.projections:
        for start in range(0, len(projection), _PIECE):
            incoming[projection.target].append(projection.select(slice(start, start + _PIECE)))
    targets = list(incoming)
    firsts, loads = np.zeros(network.neurons + 2, np.int64), np.zeros(network.neurons)

    def draft(target: int) -> list[tuple[np.ndarray, int]]:
        own, found = slice(first[target], first[target + 1]), []
        drafts = np.empty((max(map(len, incoming[target])), 3), np.int32)
        for projection in incoming[target]:
            latest = np.full(2 * network.populations[target].size, -1)
            arrays = *_columns(projection), latest, drafts, firsts[2:][own], loads[own]
            count, taps = _draft_links(*arrays, signed)
            found.append((drafts[:count].copy(), taps))
        return found

    drafted = dict(zip(targets, shared_out(draft, targets, threads), strict=True))
    np.cumsum(firsts, out=firsts)
    ends = np.cumsum([LANES, *(sum(taps for _, taps in drafted[t]) for t in targets)])
    kind = np.dtype(np.int32 if loads.max() < 2**31 - 1 else np.int64)
    require_memory(kind.itemsize * ends[-1] + 48 * firsts[-1], "this run", _REMEDY)
    links, taps = np.empty(firsts[-1], LINK), np.zeros(ends[-1] + 2 * LANES, kind)

    def fill(place: int) -> None:
        target, start = targets[place], ends[place]
        cursors = firsts[1:][first[target] : first[target + 1]]  # each ends as the next's first
        latest = np.empty(2 * len(cursors), np.int64)
        for projection, (drafts, length) in zip(incoming[target], drafted.pop(target), strict=True):
            arrays = *_columns(projection), latest, drafts, cursors, links, taps
            _filler(kind)(*arrays, start, first[projection.source], signed)
            start += length

    shared_out(fill, range(len(targets)), threads)
    thresholds = np.ones(network.neurons, kind)
    for number, population in enumerate(network.populations):
        if population.thresholds is not None:
            held = np.minimum(population.thresholds, np.int64(2 ** (8 * kind.itemsize - 1) - 1))
            thresholds[first[number] : first[number + 1]] = held
    wraps_at = largest.get("wrap", 0)
    wraps_at *= bool(wraps_at < loads.max())
    return Wiring(firsts, links, taps, thresholds, wraps_at, largest.get("saturate", 0))


def _columns(projection: Projection) -> tuple[np.ndarray, ...]:
    narrow = (np.asarray(a, np.int32) for a in (projection.pre, projection.post, projection.delay))
    return *narrow, np.asarray(projection.weight, np.int64)


# A column may be read-only, or one number repeated, and one compiled function serves them all.
_COLUMNS = [types.Array(kind, 1, "A", readonly=True) for kind in [types.int32] * 3 + [types.int64]]
_TABLES = [*_COLUMNS, types.int64[::1], types.int32[:, ::1], types.int64[::1]]
_index = np.uint64  # an unsigned index spares Numba's test for a negative one


@partial(cached_jit, signature=(*_TABLES, types.float64[::1], types.boolean))
def _draft_links(
    pre: np.ndarray,
    post: np.ndarray,
    delay: np.ndarray,
    weight: np.ndarray,
    latest: np.ndarray,
    drafts: np.ndarray,
    counts: np.ndarray,
    loads: np.ndarray,
    signed: bool,
) -> tuple[int, int]:
    """Join each synapse to its receiver's latest link, or open one. Returns the links and taps."""
    count = taps = 0
    for synapse in range(len(pre)):
        receiver, ticks = _index(post[synapse]), np.int64(delay[synapse])
        loads[receiver] += abs(weight[synapse])
        side = _index(2 * post[synapse] + (signed & (weight[synapse] < 0)))
        link = _index(latest[side])
        if latest[side] >= 0 and pre[_index(drafts[link, _OPENER])] == pre[synapse]:
            shortest, longest = drafts[link, _SHORTEST], drafts[link, _LONGEST]
            low = ticks if ticks < shortest else shortest
            high = ticks if ticks > longest else longest
            growth = high - low - (longest - shortest)
            if growth <= _WIDEST_GAP and high - low < MOST_TAPS:
                drafts[link, _SHORTEST], drafts[link, _LONGEST] = low, high
                taps += growth
                continue
        drafts[count, _OPENER] = synapse
        drafts[count, _SHORTEST] = drafts[count, _LONGEST] = ticks
        latest[side] = count
        counts[receiver] += 1
        count, taps = count + 1, taps + 1
    return count, taps


@cache
def _filler(kind: np.dtype) -> Callable[..., None]:
    results = from_dtype(LINK)[::1], from_dtype(kind)[::1]
    return cached_jit(_fill_links, (*_TABLES, *results, types.int64, types.int64, types.boolean))


def _fill_links(
    pre: np.ndarray,
    post: np.ndarray,
    delay: np.ndarray,
    weight: np.ndarray,
    latest: np.ndarray,
    drafts: np.ndarray,
    cursors: np.ndarray,
    links: np.ndarray,
    taps: np.ndarray,
    start: int,
    first_sender: int,
    signed: bool,
) -> None:
    """Write the drafted links where their receivers' `cursors` point, with taps from `start` on."""
    count = 0
    for synapse in range(len(pre)):
        negative = signed & (weight[synapse] < 0)
        side = _index(2 * post[synapse] + negative)
        if count < len(drafts) and drafts[_index(count), _OPENER] == synapse:
            link, shortest = links[cursors[post[synapse]]], drafts[count, _SHORTEST]
            link.taps, link.sender, link.delay = start, first_sender + pre[synapse], shortest
            link.length, link.negative = drafts[count, _LONGEST] - shortest + 1, negative
            cursors[post[synapse]] += 1
            latest[side] = start - shortest  # where a delay of 0 would have its tap
            count, start = count + 1, start + link.length
        taps[_index(latest[side] + delay[synapse])] += weight[synapse]

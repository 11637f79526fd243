"""Threshold neurons on a timing wheel: the work follows the synaptic events.

Each neuron's synapses are sorted into groups of one delay. A spike in flight is one entry on the
wheel, which delivers one group and then moves on to the tick of the next.
"""

from __future__ import annotations

from time import perf_counter
from typing import NamedTuple

import numpy as np

from qfhrr_snn.engines import Job
from qfhrr_snn.engines.caches import cached_jit
from qfhrr_snn.limits import require_memory
from qfhrr_snn.network import Activity, Network, SpikeTrain, Stimulus

_SYNAPSES_PER_BLOCK = 2**24
_NEXT, _GROUP, _END = range(3)  # columns of an entry
_FIRST, _DELAY = range(2)  # columns of a group
_POST, _WEIGHT = range(2)  # columns of a synapse
_BATCH = 64
_NONE = -1

_index = np.uint64  # an unsigned index spares Numba's test for a negative one


class _Wiring(NamedTuple):
    fanout: np.ndarray  # each neuron's first group
    groups: np.ndarray
    synapses: np.ndarray
    thresholds: np.ndarray
    recorded: np.ndarray
    wraps_at: int  # the largest sum, if sums wrap; otherwise 0
    stops_at: int  # the same, if they saturate. Negative weights then reach a second row of inputs


class _Wheel(NamedTuple):
    heads: np.ndarray  # the first entry due at each tick; the last item heads the free entries
    inputs: np.ndarray  # twice the input in this tick, plus 1 once any has come
    queue: np.ndarray  # the neurons that have input
    batch: np.ndarray
    counts: np.ndarray


def run_wheel(job: Job) -> Activity:
    network, stimulus = job.network, job.stimulus
    require_memory(
        56 * network.synapses + 40 * network.neurons, "this run", "Lower D or K before lowering."
    )
    wiring, neurons = _wire(network, job), network.neurons
    duration = network.duration(stimulus.samples)
    cells = 2 * neurons if wiring.stops_at else neurons
    wheel = _Wheel(
        np.full((1 << min(network.longest_delay, duration).bit_length()) + 1, _NONE, np.int64),
        np.zeros(cells, np.int64),
        np.empty(cells + 1, np.int32),
        np.zeros(_BATCH + 1, np.int64),
        np.zeros(neurons, np.int32),
    )
    entries, found = np.empty((0, 3), np.int64), []
    block = max(1, _SYNAPSES_PER_BLOCK // (network.synapses + 1))
    extra = stimulus.extra_events(network)
    began = perf_counter()
    for sample in range(0, stimulus.samples, block):
        start, last = sample * network.period, sample + block >= stimulus.samples
        stop = duration if last else start + block * network.period
        part = {source: stimulus.rows(source, sample, sample + block) for source in stimulus.slots}
        injected = Stimulus(block, part).events(network) + np.array([start, 0])
        if len(more := extra[slice(*np.searchsorted(extra[:, 0], [start, stop]))]):
            injected = np.concatenate([injected, more])
            injected = injected[np.argsort(injected[:, 0], kind="stable")]
        entries, spikes = _turn(wiring, wheel, entries, injected, start, stop, duration)
        found.append(spikes.copy())
        job.progress(stop / duration)
    seconds = perf_counter() - began
    trains = SpikeTrain.split(network, np.concatenate(found), job.recorded, stimulus.samples)
    return Activity(trains, wheel.counts, seconds)


def _wire(network: Network, job: Job) -> _Wiring:
    first, projections = network.first_neurons, network.projections

    def joined(parts: list[np.ndarray], dtype: type) -> np.ndarray:
        return np.concatenate([np.empty(0, dtype), *parts], dtype=dtype)

    keys = joined([(p.pre + first[p.source]) << 31 | p.delay for p in projections], np.int64)
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    starts = np.flatnonzero(np.diff(keys, prepend=-1, append=-2))
    keys = np.append(keys[starts[:-1]], network.neurons << 31)
    weight = joined([p.weight for p in projections], np.int64)
    narrow = np.abs(weight).max(initial=0) < 2**31  # half the memory to stream through
    synapses = np.empty((len(order), 2), np.int32 if narrow else np.int64)
    synapses[:, _WEIGHT] = weight[order]
    synapses[:, _POST] = joined([p.post + first[p.target] for p in projections], np.int32)[order]
    arithmetic = network.arithmetic
    largest = {arithmetic.overflow: int(arithmetic.largest_sum)} if arithmetic else {}
    if "saturate" in largest:
        synapses[synapses[:, _WEIGHT] < 0, _POST] += network.neurons
    thresholds, recorded = np.ones(network.neurons, np.int64), np.zeros(network.neurons, np.bool_)
    for number, population in enumerate(network.populations):
        if population.thresholds is not None:
            thresholds[first[number] : first[number + 1]] = population.thresholds
    for number in job.recorded:
        recorded[first[number] : first[number + 1]] = True
    return _Wiring(
        np.searchsorted(keys >> 31, np.arange(network.neurons + 1)),
        np.column_stack([starts, keys & (2**31 - 1)]),
        synapses,
        thresholds,
        recorded,
        largest.get("wrap", 0),
        largest.get("saturate", 0),
    )


@cached_jit
def _turn(
    wiring: _Wiring,
    wheel: _Wheel,
    entries: np.ndarray,
    injected: np.ndarray,
    start: int,
    stop: int,
    duration: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Run ticks start..stop-1. Returns the entries, perhaps grown, and the recorded spikes."""
    heads, queue, free, mask = wheel.heads, wheel.queue, len(wheel.heads) - 1, len(wheel.heads) - 2
    spikes, kept, cursor = np.empty((0, 2), np.int64), 0, 0
    for tick in range(start, stop):
        firing = _deliver(wiring, wheel, entries, tick, duration)
        while cursor < len(injected) and injected[cursor, 0] == tick:
            queue[firing] = injected[cursor, 1]
            firing, cursor = firing + 1, cursor + 1
        if kept + firing > len(spikes):
            spikes = _grown(spikes, 2 * (kept + firing))
        for place in range(firing):
            neuron = queue[place]
            wheel.counts[neuron] += 1
            if wiring.recorded[neuron]:
                spikes[kept, 0], spikes[kept, 1] = tick, neuron
                kept += 1
            first, end = wiring.fanout[neuron], wiring.fanout[neuron + 1]
            if first == end or tick + wiring.groups[first, _DELAY] >= duration:
                continue
            if heads[free] == _NONE:
                old = len(entries)
                entries = _grown(entries, 2 * old + 1024)
                for entry in range(old, len(entries)):
                    entries[entry, _NEXT], heads[free] = heads[free], entry
            entry, due = heads[free], (tick + wiring.groups[first, _DELAY]) & mask
            heads[free] = entries[entry, _NEXT]
            entries[entry, _GROUP], entries[entry, _END] = first, end
            entries[entry, _NEXT], heads[due] = heads[due], entry
    return entries, spikes[:kept]


@cached_jit
def _deliver(wiring: _Wiring, wheel: _Wheel, entries: np.ndarray, tick: int, duration: int) -> int:
    """Deliver what is due, leave the neurons that fire at the queue's front, and count them."""
    heads, inputs, queue, batch = wheel.heads, wheel.inputs, wheel.queue, wheel.batch
    groups, synapses = wiring.groups, wiring.synapses
    free, mask, waiting = len(heads) - 1, len(heads) - 2, 0
    entry, heads[tick & mask] = heads[tick & mask], _NONE
    while entry != _NONE:
        size = 0
        while entry != _NONE and size < _BATCH:
            following, group = entries[entry, _NEXT], entries[entry, _GROUP]
            due = tick + groups[group + 1, _DELAY] - groups[group, _DELAY]
            head = due & mask if group + 1 < entries[entry, _END] and due < duration else free
            entries[entry, _GROUP] = group + 1
            entries[entry, _NEXT], heads[head] = heads[head], entry
            batch[size], size, entry = group, size + 1, following
        for place in range(size):  # reading ahead lets the batch's cache misses overlap
            group = batch[place]
            first, last = groups[group, _FIRST], groups[group + 1, _FIRST] - 1
            batch[_BATCH] ^= synapses[first, _POST] + synapses[last, _POST]
        for place in range(size):
            group = batch[place]
            for synapse in range(_index(groups[group, _FIRST]), _index(groups[group + 1, _FIRST])):
                neuron = _index(synapses[synapse, _POST])
                before = inputs[neuron]
                inputs[neuron] = (before | 1) + 2 * synapses[synapse, _WEIGHT]
                queue[_index(waiting)] = neuron
                waiting += before == 0
    return _fire(wiring, inputs, queue, waiting)


@cached_jit
def _fire(wiring: _Wiring, inputs: np.ndarray, queue: np.ndarray, waiting: int) -> int:
    """Compare each waiting neuron's sum, in the network's arithmetic, with its threshold."""
    firing, neurons, half = 0, len(wiring.thresholds), wiring.wraps_at + 1
    for place in range(waiting):
        neuron = np.int64(queue[place])
        if wiring.stops_at:
            neuron -= neurons * (neuron >= neurons)
            total = min(inputs[neuron] >> 1, wiring.stops_at)
            total += max(inputs[neuron + neurons] >> 1, -wiring.stops_at)
            inputs[neuron + neurons] = 0
        else:
            total = inputs[_index(neuron)] >> 1
            if wiring.wraps_at and not -half <= total < half:
                total = (total + half) % (2 * half) - half
        queue[_index(firing)] = neuron
        firing += total >= wiring.thresholds[_index(neuron)]
        inputs[_index(neuron)] = 0
    return firing


@cached_jit
def _grown(rows: np.ndarray, length: int) -> np.ndarray:
    larger = np.empty((length, rows.shape[1]), np.int64)
    for i in range(len(rows)):
        for j in range(rows.shape[1]):
            larger[i, j] = rows[i, j]
    return larger

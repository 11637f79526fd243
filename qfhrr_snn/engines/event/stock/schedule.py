"""The order in which populations go through a block of ticks.

A population can be computed as far as its senders have come, plus the shortest delay from each.
So one that is in no loop takes the whole block in one step, and the populations of a loop take
turns, each as long as the shortest way round it.
"""

from __future__ import annotations

import heapq
from collections import defaultdict
from itertools import pairwise

import numpy as np

from qfhrr_snn.network import Network
from qfhrr_snn.network.topology import extremes

_WORK_PER_THREAD = 2**16  # in words of spikes that links read; less is over before a thread wakes
_PARTS_PER_THREAD = 4


class Schedule:
    """Plans blocks. `reach` has the longest delay that leaves each population.

    `routes` has a row of (source, shortest delay, longest delay) for each projection, by target.
    """

    def __init__(self, network: Network, firsts: np.ndarray, threads: int) -> None:
        self._first, self._threads = network.first_neurons.tolist(), threads
        self._work = np.diff(firsts[self._first] + self._first).tolist()
        self._leads: dict[int, dict[int, int]] = defaultdict(dict)  # by target and source
        self._readers: dict[int, set[int]] = defaultdict(set)
        self._chained = set()  # whose neurons hear each other, and are computed in order
        self.reach = np.zeros(len(network.populations), np.int64)
        projections = sorted(filter(len, network.projections), key=lambda p: p.target)
        routes = [(p.source, *extremes(p.delay)) for p in projections]
        self.routes = np.array(routes, np.int64).reshape(-1, 3)
        targets = [projection.target for projection in projections]
        self._bounds = np.searchsorted(targets, np.arange(len(self._first))).tolist()
        for projection, (source, lead, longest) in zip(projections, routes, strict=True):
            target = projection.target
            self.reach[source] = max(self.reach[source], longest)
            if source == target:
                if (projection.pre != projection.post).any():
                    self._chained.add(target)
                backward = projection.delay[projection.pre > projection.post]
                if not len(backward):
                    continue
                lead = int(backward.min())
            self._leads[target][source] = min(lead, self._leads[target].get(source, lead))
            self._readers[source].add(target)
        self._order = self._upstream_first([p.offset for p in network.populations])

    def _upstream_first(self, offsets: list[int]) -> list[int]:
        """Sort the populations that hear any. Where a loop leaves no choice, the earliest goes."""
        waits = {n: set(leads) & self._leads.keys() - {n} for n, leads in self._leads.items()}
        earliest = iter(sorted(waits, key=offsets.__getitem__))
        ready, order = [number for number, senders in waits.items() if not senders], []
        while waits:
            number = ready.pop() if ready else next(earliest)
            if waits.pop(number, None) is None:
                continue
            order.append(number)
            for reader in self._readers[number] & waits.keys():
                waits[reader].discard(number)
                if not waits[reader]:
                    ready.append(reader)
        return order

    def stages(self, ticks: int) -> list[list[np.ndarray]]:
        """Return the stages of a block. The arrays of steps in one stage can run side by side."""
        stages, small = [], []
        for number, start, stop in self._steps(ticks):
            first, last = self._first[number : number + 2]
            rest = start, stop, number, *self._bounds[number : number + 2]
            shares = self._work[number] * ((stop - start) // 64 + 2) // _WORK_PER_THREAD
            if min(shares, self._threads) < 2 or number in self._chained:
                small.append((first, last, *rest))
                continue
            if small:
                stages.append([np.array(small)])
                small = []
            parts = min(shares, self._threads * _PARTS_PER_THREAD)
            marks = (first + (last - first) * part // parts for part in range(parts + 1))
            stages.append([np.array([(*ends, *rest)]) for ends in pairwise(marks)])
        return [*stages, [np.array(small)]] if small else stages

    def _steps(self, ticks: int) -> list[tuple[int, int, int]]:
        """Always move the first population that can, so that later ones take few, long steps."""
        places = {number: place for place, number in enumerate(self._order)}
        done, steps = dict.fromkeys(self._order, 0), []
        queue = list(range(len(self._order)))
        queued = set(queue)
        while queue:
            queued.remove(place := heapq.heappop(queue))
            number = self._order[place]
            leads = self._leads[number].items()
            stop = min(ticks, *(done.get(sender, ticks) + lead for sender, lead in leads))
            if stop > done[number]:
                steps.append((number, done[number], stop))
                done[number] = stop
                for reader in map(places.__getitem__, self._readers[number]):
                    if reader not in queued:
                        queued.add(reader)
                        heapq.heappush(queue, reader)
        return steps

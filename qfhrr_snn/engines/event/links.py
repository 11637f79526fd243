"""Projections as links, each in the fastest layout that its arrays allow."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

import numpy as np

from qfhrr_snn.engines.event import records
from qfhrr_snn.engines.event.pointers import aligned
from qfhrr_snn.engines.event.shuffles import ABSENT, PADDING
from qfhrr_snn.network import Network, Projection
from qfhrr_snn.network.topology import each, extremes

_NEVER = -(2**30)  # the delay of a synapse that is not there: no spike lands through it
_SPARSEST = 4  # a matrix has at most so many cells for each synapse


class _Pool:
    """Arrays to be joined into one."""

    def __init__(self, kind: type) -> None:
        self.kind, self.parts, self.length = kind, dict[int, np.ndarray](), 0

    def add(self, values: np.ndarray) -> int:
        start = self.length + (-self.length % 16 if len(values) >= 64 else 0)
        self.parts[start], self.length = values, start + len(values)
        return start

    def joined(self) -> np.ndarray:
        whole = aligned(self.length, self.kind)
        for start, values in self.parts.items():
            whole[start : start + len(values)] = values
        return whole


class Links:
    """`table` has a `LINK` record for each, by target, and `arrays` has what those point into."""

    def __init__(self, network: Network) -> None:
        self._slots, self._populations = network.slots, network.populations
        tables = network.tables.cos, network.tables.sin
        self.narrow = all(-128 <= table.min() <= table.max() < 128 for table in tables)
        kinds = {"delay": np.int32, "post": np.int32, "weight": np.int64, "fanout": np.int64}
        kinds |= {"shifts": np.int16, "matrices": np.uint8}
        self._pools = {name: _Pool(kind) for name, kind in kinds.items()}
        ordered = sorted(filter(len, network.projections), key=lambda p: p.target)
        self._heard = Counter(projection.target for projection in ordered)
        self.table = np.array([link for p in ordered for link in self._split(p)], records.LINK)
        self.arrays = {name: self._pools.pop(name).joined() for name in list(self._pools)}

    def _split(self, projection: Projection) -> Iterator[tuple[int, ...]]:
        """Yield a projection's link, or two if only a few late synapses do not fit a matrix."""
        if projection.inlet == "match" and projection.delay.max() > self._slots:
            late = projection.delay > self._slots
            yield from (self._link(projection.select(part)) for part in (~late, late) if part.any())
        else:
            yield self._link(projection)

    def _link(self, projection: Projection) -> tuple[int, ...]:
        slots, inlet = self._slots, records.INLETS.index(projection.inlet)
        shortest, longest = extremes(projection.delay)
        lightest, heaviest = extremes(projection.weight)

        if inlet in (records.HOLD, records.NOW):
            nearest, farthest = shortest // slots, -(-longest // slots)
        else:
            nearest, farthest = (shortest - 1) // slots + 1, -(-(longest - 1) // slots) + 1
        least = {records.HOLD: 1, records.MATCH: 2}.get(inlet, 0)
        nearest, farthest = max(nearest, least), max(farthest, least)

        found = None
        if inlet == records.MATCH:
            found = self._matched(projection) if longest <= slots else None
        elif lightest == heaviest:
            found = (
                (self._shifted(projection) if inlet == records.HOLD and longest <= slots else None)
                or self._paired(projection, nearest == farthest)
                or (self._broadcast(projection) if shortest == longest else None)
                or (self._funnel(projection) if shortest == longest else None)
                or self._spread(projection)
            )
        layout, *places = found or self._listed(projection, lightest != heaviest)
        ends = projection.source, projection.target
        return *ends, inlet, layout, nearest, farthest, lightest, *places

    # Each of the following returns the layout, `delay`, `post`, `weight` and `fanout` of a record,
    # or None if the projection does not fit.

    def _matched(self, projection: Projection) -> tuple[int, ...] | None:
        senders, (first, last) = self._sizes(projection)[0], extremes(projection.post)
        rows, width = last - first + 1, senders + -senders % PADDING
        fits = self.narrow and 2 * self._slots - 2 < ABSENT
        if not fits or rows * senders > _SPARSEST * len(projection):
            return None
        matrix = np.full(rows * width, ABSENT, np.uint8)
        cells = (projection.post - np.int64(first)) * width + projection.pre
        matrix[cells] = projection.delay - 1
        if np.count_nonzero(matrix != ABSENT) < len(projection):  # some synapses are doubled
            return None
        return records.MATCHED, self._pools["matrices"].add(matrix), first, -1, rows

    def _shifted(self, projection: Projection) -> tuple[int, ...] | None:
        (senders, size), turn = self._sizes(projection), int(projection.post[0])
        if senders != size or self._heard[projection.target] > 1:
            return None
        post = np.roll(projection.post, turn) if turn else projection.post
        if not (_counts_up(projection.pre, size) and _counts_up(post, size)):
            return None
        return records.SHIFTED, self._pools["shifts"].add(projection.delay), turn, -1, -1

    def _paired(self, projection: Projection, in_step: bool) -> tuple[int, ...] | None:
        (senders, size), pre, post = self._sizes(projection), projection.pre, projection.post
        if senders != size or len(pre) > size or self._is_graded(projection):
            return None
        if not (pre is post is each(size) or (np.array_equal(pre, post) and _rises(pre))):
            return None
        delays = projection.delay
        if len(delays) < size:
            delays = np.full(size, _NEVER, np.int32)
            delays[pre] = projection.delay
        elif in_step and projection.inlet not in ("hold", "now"):
            return records.IN_STEP, -1, -1, -1, -1
        return records.PAIRED, self._pools["delay"].add(delays), -1, -1, -1

    def _broadcast(self, projection: Projection) -> tuple[int, ...] | None:
        (first, last), size = extremes(projection.pre), self._sizes(projection)[1]
        if first != last or self._is_graded(projection) or not _counts_up(projection.post, size):
            return None
        return records.BROADCAST, int(projection.delay[0]), first, -1, -1

    def _funnel(self, projection: Projection) -> tuple[int, ...] | None:
        (first, last), senders = extremes(projection.post), self._sizes(projection)[0]
        if projection.inlet != "now" or first != last or not _counts_up(projection.pre, senders):
            return None
        return records.FUNNEL, int(projection.delay[0]), first, -1, -1

    def _spread(self, projection: Projection) -> tuple[int, ...] | None:
        senders, size = self._sizes(projection)
        if size == 1 or senders * size > _SPARSEST * len(projection):
            return None
        matrix = np.full(senders * size, _NEVER, np.int32)
        matrix[projection.pre * np.int64(size) + projection.post] = projection.delay
        if np.count_nonzero(matrix != _NEVER) < len(projection):
            return None
        return records.SPREAD, self._pools["delay"].add(matrix), -1, -1, -1

    def _listed(self, projection: Projection, weighted: bool) -> tuple[int, ...]:
        if (projection.pre[1:] < projection.pre[:-1]).any():
            projection = projection.select(np.argsort(projection.pre, kind="stable"))
        senders, pools = np.arange(self._sizes(projection)[0] + 1, dtype=np.int32), self._pools
        return (
            records.LISTED,
            pools["delay"].add(projection.delay),
            pools["post"].add(projection.post),
            pools["weight"].add(projection.weight) if weighted else -1,
            pools["fanout"].add(np.searchsorted(projection.pre, senders)),
        )

    def _sizes(self, projection: Projection) -> tuple[int, int]:
        return self._populations[projection.source].size, self._populations[projection.target].size

    def _is_graded(self, projection: Projection) -> bool:
        return self._populations[projection.source].model == "readout"


def _counts_up(indices: np.ndarray, size: int) -> bool:
    return len(indices) == size and (indices is each(size) or np.array_equal(indices, each(size)))


def _rises(indices: np.ndarray) -> bool:
    return bool((indices[1:] > indices[:-1]).all())

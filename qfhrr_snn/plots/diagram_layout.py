"""Heights for boxes that stand in columns, such that arrows cross little and miss the boxes."""

from __future__ import annotations

import random
from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations, pairwise
from statistics import fmean

Place = tuple[int, int]  # (box, column): the box itself, or where its arrows pass a later column

_GAP = 9
_SWEEPS = 9
_MOST_TRIALS = 24


def arrange(
    columns: Sequence[int], heights: Sequence[float], arrows: Sequence[tuple[int, int]]
) -> dict[Place, float]:
    """Return the middle of each box, and of the lane that its arrows take through each column.

    Several seeded first orders are tried, and the result with the fewest crossings is kept.
    """
    links: set[tuple[Place, Place]] = set()
    for source, target in arrows:
        lane = [(source, column) for column in range(columns[source], columns[target])]
        links.update(pairwise([*lane, (target, columns[target])]))
    sizes = {left: 0.0 for left, _ in links} | dict(zip(enumerate(columns), heights, strict=True))
    layers: list[list[Place]] = [[] for _ in range(max(columns) + 1)]
    for place in sorted(sizes):
        layers[place[1]].append(place)

    ordered, generator, trials = sorted(links), random.Random(0), []
    for _ in range(min(_MOST_TRIALS, 1 + 1500 // len(sizes))):
        trials.append(_relaxed(layers, sizes, ordered))
        layers = [sorted(layer, key=lambda _: generator.random()) for layer in layers]
    return min(trials, key=lambda middles: _untidiness(middles, ordered))


def _relaxed(
    layers: list[list[Place]], sizes: dict[Place, float], links: list[tuple[Place, Place]]
) -> dict[Place, float]:
    """Sweep to and fro, moving each place toward its neighbours: on one side, at last on both."""
    before, after = defaultdict(list), defaultdict(list)
    for left, right in links:
        before[right].append(left)
        after[left].append(right)
    middles: dict[Place, float] = {}

    def settle(wanted: dict[Place, float]) -> None:
        order = sorted(wanted, key=lambda place: (wanted[place], middles.get(place, 0)))
        spread = _spread([wanted[p] for p in order], [sizes[p] for p in order])
        middles.update(zip(order, spread, strict=True))

    for layer in layers:
        settle(dict.fromkeys(layer, 0))
    for sweep in range(_SWEEPS):
        last = sweep >= _SWEEPS - 2
        sides = (before, after) if last else (before,) if sweep % 2 else (after,)
        for layer in layers if sweep % 2 else layers[::-1]:
            near = {p: [middles[q] for side in sides for q in side[p]] for p in layer}
            settle({p: fmean(near[p] or [middles[p]]) for p in layer})
    return middles


def _untidiness(middles: dict[Place, float], links: list[tuple[Place, Place]]) -> tuple[int, float]:
    """Return how often arrows cross, and how far they climb and fall."""
    gutters = defaultdict(list)
    for left, right in links:
        gutters[left[1]].append((middles[left], middles[right]))
    pairs = (pair for gutter in gutters.values() for pair in combinations(gutter, 2))
    crossings = sum((a[0] - b[0]) * (a[1] - b[1]) < 0 for a, b in pairs)
    return crossings, round(sum(abs(middles[left] - middles[right]) for left, right in links))


def _spread(wanted: list[float], sizes: list[float]) -> list[float]:
    """Return the middles nearest to those wanted at which the boxes, in order, keep apart."""
    packed = [0.0]
    for upper, lower in pairwise(sizes):
        packed.append(packed[-1] + (upper + lower) / 2 + _GAP)
    pools: list[list[float]] = []  # neighbours that would overlap move as one
    for middle, least in zip(wanted, packed, strict=True):
        pools.append([middle - least])
        while len(pools) > 1 and fmean(pools[-2]) > fmean(pools[-1]):
            pools[-2:] = [pools[-2] + pools[-1]]
    shifts = [fmean(pool) for pool in pools for _ in pool]
    return [shift + least for shift, least in zip(shifts, packed, strict=True)]

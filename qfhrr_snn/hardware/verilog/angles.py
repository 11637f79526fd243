"""The table of qf_angle: the network's boundaries between slots, sorted into octants."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from qfhrr_snn.algebra.directions import stand_in
from qfhrr_snn.errors import BadValueError

_ROUND = (0b000, 0b001, 0b011, 0b010, 0b110, 0b111, 0b101, 0b100)  # the octants, anticlockwise


def boundary_table(boundaries: np.ndarray, reach: int) -> tuple[np.ndarray, int]:
    """Return the words (x, y, slot before, slot after), and the most that one octant uses.

    Each boundary is replaced by the smallest direction that parts sums up to `reach` as it does,
    so that one long accumulator does not widen every bundle's multipliers.
    """
    slots, edges = len(boundaries), [_shortened(x, y, reach) for x, y in boundaries.tolist()]
    places = [_ROUND.index((y < 0) << 2 | (x < 0) << 1 | (abs(y) > abs(x))) for x, y in edges]
    turns = [a[0] * b[1] - a[1] * b[0] for a, b in pairwise([*edges, edges[0]])]
    if places != sorted(places) or (slots > 2 and min(turns) < 0) or edges[0][1] <= 0:
        raise BadValueError(
            "Verilog cannot express the network's table of boundaries: they do not go round once, "
            "anticlockwise from slot 0. Compile the circuit again."
        )
    steps = max(map(places.count, places))
    table = np.zeros((8, 1 << steps.bit_length(), 4), np.int64)
    for place, octant in enumerate(_ROUND):
        passed = sum(other < place for other in places)
        own = range(passed, passed + places.count(place))
        words = [(*edges[k], k, (k + 1) % slots) for k in own]
        words = words or [(0, 0, passed % slots, passed % slots)]
        table[octant, :steps] = words + words[-1:] * (steps - len(words))
    return table.reshape(-1, 4), steps


def _shortened(x: int, y: int, reach: int) -> tuple[int, int]:
    if not (x and y) or max(abs(x), abs(y)) // math.gcd(x, y) <= 2 * reach:
        return x, y
    across, up = stand_in(abs(x), abs(y), reach)
    return across if x > 0 else -across, up if y > 0 else -up

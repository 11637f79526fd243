"""Small integer directions that stand in exactly for irrational or unwieldy ones."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np

_FEWEST_LOOKED_UP = 256


def stand_in(x: int, y: int, bound: int) -> tuple[int, int]:
    """Return a direction that parts the points with components up to `bound` as (x, y) does.

    (x, y) lies in the first quadrant and on no such point's line. This descends the Stern–Brocot
    tree toward it, a run of like steps at a time, and stops at the first direction with a
    component above `bound`. Its components are at most 2 * bound.
    """
    moving, fixed = (1, 0), (0, 1)
    moving_gap, fixed_gap = y, x  # the size of each one's cross product with (x, y)
    while True:
        steps = moving_gap // fixed_gap
        room = min((bound - m) // f for m, f in zip(moving, fixed, strict=True) if f)
        taken = min(steps, room + 1)
        moving = (moving[0] + taken * fixed[0], moving[1] + taken * fixed[1])
        if taken > room:
            return moving
        moving, fixed = fixed, moving
        moving_gap, fixed_gap = fixed_gap, moving_gap - steps * fixed_gap


@lru_cache(maxsize=64)
def boundaries(slots: int, reach: int) -> np.ndarray:
    """Return the (K, 2) directions that part slot k from k + 1, exact for sums up to `reach`."""
    rows = np.array([stand_in(abs(x), abs(y), max(reach, 1)) for x, y in _true_boundaries(slots)])
    rows = rows.astype(np.int64) * [
        (1 if x > 0 else -1, 1 if y > 0 else -1) for x, y in _true_boundaries(slots)
    ]
    rows.flags.writeable = False
    return rows


@lru_cache(maxsize=16)
def _true_boundaries(slots: int) -> tuple[tuple[int, int], ...]:
    """Return each boundary to 256 bits, turned by a hair so that a tie falls in the even slot."""
    import mpmath

    with mpmath.workprec(300):
        hair = mpmath.ldexp(1, -160)
        turns = (mpmath.mpf(2 * k + 1) / slots + hair * (-1) ** k for k in range(slots))
        points = (mpmath.expjpi(turn) * 2**256 for turn in turns)
        return tuple((int(point.real), int(point.imag)) for point in points)


def small_exponent(exponent: Fraction, slots: int) -> Fraction:
    """Return a fraction in small terms with the same round(p * q) mod K for every |q| < K."""
    exponent %= 2 * slots
    if exponent.denominator <= 2 * slots:
        return exponent
    whole = math.floor(exponent)
    rest = exponent - whole
    denominator, numerator = stand_in(rest.denominator, rest.numerator, 2 * slots)
    return whole + Fraction(numerator, denominator)


def sector(real: np.ndarray, imag: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Return the slot whose sector holds each integer point; 0 for the origin.

    It counts the boundaries that come before the point, by bisection, with no float.
    """
    slots = len(edges)
    edge_x, edge_y = edges.T
    lower_half = (imag < 0) | ((imag == 0) & (real < 0))
    upper_edges = int(np.count_nonzero(edge_y > 0))
    count = np.where(lower_half, upper_edges, 0)
    most = np.where(lower_half, slots, upper_edges)
    for bit in reversed(range((slots // 2 + 1).bit_length())):
        trial = np.minimum(count + (1 << bit), most)
        passed = edge_x.take(trial - 1) * imag > edge_y.take(trial - 1) * real
        count = np.where(passed, trial, count)
    return (count % slots).astype(np.int16)


def nearest_slot(real: np.ndarray, imag: np.ndarray, slots: int, reach: int) -> np.ndarray:
    """Return `sector` for points with components up to `reach`, mostly by one look-up.

    I / (|R| + |I|) rises with the angle in each half plane, so an integer division finds a narrow
    wedge that holds the point. Only a wedge that a boundary crosses needs the bisection.
    """
    if np.size(real) < _FEWEST_LOOKED_UP:
        return sector(real, imag, boundaries(slots, reach))
    steps, table = wedges(slots, reach)
    wedge = imag * steps // np.maximum(np.abs(real) + np.abs(imag), 1)
    found = table.take(wedge + steps + (2 * steps + 1) * (real < 0))
    crossed = np.nonzero(found < 0)
    found[crossed] = sector(real[crossed], imag[crossed], boundaries(slots, reach))
    return found


@lru_cache(maxsize=16)
def wedges(slots: int, reach: int) -> tuple[int, np.ndarray]:
    """Return the wedges to a quadrant, and the slot of each, right half first.

    It is -1 if a boundary crosses the wedge or comes within a 64th of its width, so that a point
    may be placed in floating point.
    """
    steps = max(2048, 8 * slots)
    starts, edges = 64 * np.arange(-steps, steps + 1), boundaries(slots, reach)
    halves = []
    for sign in (1, -1):
        ends = (starts - 1, starts + 65)
        low, high = (sector(sign * (64 * steps - abs(imag)), imag, edges) for imag in ends)
        halves.append(np.where(low == high, low, -1))
    return steps, np.concatenate(halves).astype(np.int16)

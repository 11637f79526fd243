"""The integer cosine and sine of each slot."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from qfhrr_snn.algebra.directions import boundaries, sector
from qfhrr_snn.errors import warn

DEFAULT_ALPHA = 127


@lru_cache(maxsize=64)
def phasor_tables(slots: int, alpha: int) -> tuple[np.ndarray, np.ndarray]:
    """Return round(α cos 2πq/K) and round(α sin 2πq/K), read-only."""
    quarters = 4 * np.arange(slots)
    return _cosines(quarters, 4 * slots, alpha), _cosines(quarters - slots, 4 * slots, alpha)


@lru_cache(maxsize=64)
def cosine_table(slots: int, alpha: int) -> np.ndarray:
    """Return the cosines with a last entry of 0, which the index -1 of silence picks."""
    return np.append(phasor_tables(slots, alpha)[0], 0)


@lru_cache(maxsize=64)
def packed_table(slots: int, alpha: int) -> np.ndarray:
    """Return c + (s << 32), and 0 for silence, so that one look-up and one sum serve R and I."""
    cos, sin = phasor_tables(slots, alpha)
    return np.append(cos + (sin << 32), 0)


def unpacked(packed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return R and I from a sum of `packed_table` entries."""
    imag = (packed + 2**31) >> 32
    return packed - (imag << 32), imag


def _cosines(steps: np.ndarray, turn: int, alpha: int) -> np.ndarray:
    values = alpha * np.cos(2 * np.pi * steps / turn)
    table = np.rint(values).astype(np.int64)
    for index in np.flatnonzero(np.abs(values - np.floor(values) - 0.5) < 1e-6):
        step = int(steps[index])
        if 6 * step % turn == 0:  # the cosine is exactly ±1/2, the only source of true ties
            table[index] = round(math.copysign(alpha / 2, values[index]))
        else:
            import mpmath

            with mpmath.workprec(200):
                table[index] = int(mpmath.nint(alpha * mpmath.cospi(mpmath.mpf(2 * step) / turn)))
    table.flags.writeable = False
    return table


def warn_if_coarse(slots: int, alpha: int) -> None:
    """Warn if the tables are too coarse for a bundle of one to return its operand."""
    # Rounding moves a table point by at most √½, and a boundary is α sin(π/K) away.
    safe = math.ceil(0.7072 / math.sin(math.pi / slots))
    if alpha >= safe:
        return
    returned = sector(*phasor_tables(slots, alpha), boundaries(slots, alpha))
    if wrong := np.count_nonzero(returned != np.arange(slots)):
        warn(
            f"alpha = {alpha} is too small for K = {slots}: a bundle of one changes {wrong} of the "
            f"{slots} slots. Use alpha = {2 ** safe.bit_length() - 1} or more."
        )

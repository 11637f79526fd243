"""The paper's way from (R, I) to a slot: integer CORDIC in vectoring mode."""

from __future__ import annotations

import math

import numpy as np

from qfhrr_snn.algebra.rounding import divide

DEFAULT_ITERATIONS = 16
_TURN = 2**40  # the angle register's unit is one 2**40th of a turn
_GUARD_BITS = 16


def cordic_angle(real: np.ndarray, imag: np.ndarray, slots: int, iterations: int) -> np.ndarray:
    """Turn each point onto the real axis by shifts and adds, and round the angle it took."""
    left = real < 0
    x, y = (np.where(left, -part, part) << _GUARD_BITS for part in (real, imag))
    angle = np.where(left, np.where(imag < 0, -_TURN // 2, _TURN // 2), 0)
    for step in range(iterations):
        side = np.sign(y)
        x, y = x + side * (y >> step), y - side * (x >> step)
        angle = angle + side * round(math.atan(2.0**-step) / math.tau * _TURN)
    return (divide(angle * slots, _TURN) % slots).astype(np.int16)

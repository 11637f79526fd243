"""The one rounding rule: the true value counts, and an exact half goes to the even integer."""

from __future__ import annotations

import math
import numbers
from fractions import Fraction
from typing import Any

import numpy as np

from qfhrr_snn.errors import BadValueError, warn

PAYLOAD_MAX = 127  # a soft cleanup's weight for a similarity of 1: a signed byte


def divide(numerator: np.ndarray, denominator: int) -> np.ndarray:
    """Return round(numerator / denominator) for integers and a positive denominator."""
    quotient, remainder = np.divmod(numerator, denominator)
    return quotient + (2 * remainder + (quotient & 1) > denominator)


def nearest_slots(angles: np.ndarray, slots: int) -> np.ndarray:
    """Return round(K * angle / 2π) mod K.

    No float is exactly π/K, so an angle within 1e-11 slots of a boundary counts as on it.
    """
    position = np.asarray(angles, np.float64) * (slots / (2 * np.pi))
    half = np.floor(position) + 0.5
    position = np.where(np.abs(position - half) < 1e-11, half, position)
    return np.mod(np.rint(position), slots).astype(np.int16)


def exact_fraction(number: Any, what: str) -> Fraction:
    """Return the fraction that a number was written as: 0.1 is 1/10, and 1/6 is a sixth."""
    if isinstance(number, np.ndarray) and number.ndim == 0:
        number = number[()]
    if isinstance(number, numbers.Rational) and not isinstance(number, bool):
        return Fraction(int(number.numerator), int(number.denominator))
    if not isinstance(number, float | np.floating) or not math.isfinite(number):
        raise BadValueError(f"{what} must be a finite real number, not {number!r}.")
    simple = Fraction(float(number)).limit_denominator(10**6)
    return simple if float(simple) == float(number) else Fraction(str(number))


def stored_fraction(text: str) -> Fraction:
    """Read "3" or "-3/4". Unlike `Fraction`, it takes no "1e999999999" from a damaged file."""
    return Fraction(*map(int, text.split("/")))


def warn_if_aliased(lowest: float | Fraction, highest: float | Fraction, slots: int) -> None:
    """Warn if a range of exponents is so wide that two of them give one vector."""
    if highest - lowest >= slots:
        warn(
            f"exponents from {float(lowest):g} to {float(highest):g} alias: powers repeat with "
            f"period K = {slots}, so p and p + {slots} give the same vector. "
            f"Narrow the range or use more than {math.floor(highest - lowest)} slots."
        )

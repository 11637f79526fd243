"""A function of one variable, stored as a weighted bundle of fractional powers."""

from __future__ import annotations

import math
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from qfhrr_snn.algebra.rounding import PAYLOAD_MAX
from qfhrr_snn.circuit.circuit import Circuit
from qfhrr_snn.errors import BadValueError, warn
from qfhrr_snn.limits import MAX_SLOTS, memory_guard
from qfhrr_snn.operations.bundle import bundle
from qfhrr_snn.operations.similarity import similarity
from qfhrr_snn.workloads.capacity import advice, round_size
from qfhrr_snn.workloads.fractional_powers import Space, as_points
from qfhrr_snn.workloads.user_data import Sizes

_MOST_DEFAULT_KNOTS = 33
_HEADROOM = 1.5  # the carrier's weight over the largest sum of the other terms
_CROWDED, _ADVISED = 0.05, 0.025  # the noise, as a fraction of the function's range


class StoredFunction:
    """A function of one variable, stored in one vector and read back between its points too.

    The points are resampled linearly to evenly spaced knots. Each knot is a fractional power,
    weighted by its value. A bundle keeps only its sum's phase, so the terms are added to a heavy
    carrier symbol, whose phase they modulate in proportion to their sum.

    Args:
        x: (points,) distinct places, in any order.
        y: (points,) values of the function.
        bandwidth: The distance between knots, in the units of x. By default there are as many knots
            as points, and 33 at most.
        **sizes: The `dimensions`, `slots`, `alpha` and `seed` of `Circuit`. Small modulations
            need fine slots, so here K is 128 and D is 4096 by default.

    Attributes:
        circuit: It has the input `x` and the similarity output `level`. Its samples are the knots.
        offset: The function is `offset + scale * level`.
        scale: See `offset`.

    Raises:
        ValueError: If x and y differ in length or are not finite, an x repeats, or there are more
            knots than any K holds.

    Warns:
        QfhrrWarning: If the knots alias at this K, or the noise passes 5% of the function's range.

    Example:
        >>> f = StoredFunction([0, 1, 2, 3, 4], [0, 2, 4, 2, 0])
        >>> f.read([1, 2]).round().tolist()
        [2.0, 4.0]
    """

    @memory_guard
    def __init__(
        self, x: ArrayLike, y: ArrayLike, *, bandwidth: float | None = None, **sizes: Unpack[Sizes]
    ) -> None:
        places, values = as_points(x, "x", 1)[:, 0], as_points(y, "y", 1)[:, 0]
        if len(places) != len(values) or not 2 <= len(np.unique(places)) == len(places):
            raise BadValueError(
                f"x has {len(places)} values, {len(np.unique(places))} of them distinct, and y has "
                f"{len(values)}. Give one y for each x, at two or more x that do not repeat."
            )
        order, span = np.argsort(places), float(np.ptp(places))
        default = span / (min(len(places), _MOST_DEFAULT_KNOTS) - 1)
        self._space = Space(1, default if bandwidth is None else bandwidth)
        if (gaps := math.ceil(span / self._space.bandwidth - 1e-9)) >= MAX_SLOTS:
            raise BadValueError(
                f"x spans {gaps:,} bandwidths, and no K holds more than {MAX_SLOTS:,}. "
                "Raise the bandwidth."
            )
        knots = places.min() + self._space.bandwidth * np.arange(gaps + 1)
        heights = np.interp(knots, places[order], values[order])
        self._knots = knots[:, None]
        self.offset = float(heights.mean())
        unit = float(np.abs(heights - self.offset).max()) / PAYLOAD_MAX if np.ptp(heights) else 0.0
        weights = np.rint((heights - self.offset) / (unit or 1)).astype(int)
        carried = math.ceil(_HEADROOM * np.abs(np.fft.rfft(weights, 8 * len(weights))).max()) or 1
        self.scale = math.pi / 2 * carried * unit

        chosen: Sizes = {"dimensions": 4096, "slots": 128, **sizes}
        circuit = Circuit(**chosen)
        carrier, asked = circuit.symbol("carrier"), circuit.input("x")
        terms = [self._space.signal(circuit, knot) for knot in self._knots]
        memory = circuit.signal("memory", bundle(carrier, *terms, weights=[carried, *weights]))
        # x less its mirror image in the carrier: it senses the turn, and not the carrier itself.
        probe = bundle(asked, carrier * carrier / asked, weights=[1, -1])
        circuit.output("level", similarity(memory, probe))
        circuit.samples["x"] = terms
        circuit.description = f"A function stored at {len(knots)} knots"
        self.circuit = circuit
        self._space.warn_if_aliased(self._knots, circuit.slots)
        if unit:
            self._warn_if_noisy(weights, carried)

    @memory_guard
    def encode(self, x: ArrayLike) -> np.ndarray:
        """Encode places for the circuit's input `x`.

        Args:
            x: One number, or (points,) of them.

        Returns:
            (points, D) slots.

        Raises:
            ValueError: If they are not finite real numbers.
        """
        return self._space.encode(self.circuit, self._asked(x))

    @memory_guard
    def read(self, x: ArrayLike, engine: str = "event") -> np.ndarray:
        """Read the function from spikes.

        Args:
            x: One number, or (points,) of them.
            engine: The engine that runs the network.

        Returns:
            (points,) values. Away from the knots they fade to `offset`.

        Raises:
            ValueError: If `x` is not finite real numbers.
            QfhrrError: If the spikes differ from the integer reference.
        """
        levels = self._space.similarities(self.circuit, "x", self._asked(x), engine)["level"]
        return self.offset + self.scale * levels

    def _asked(self, x: ArrayLike) -> np.ndarray:
        points = as_points(x, "x", 1)
        self._space.warn_if_aliased(np.concatenate([points, self._knots]), self.circuit.slots)
        return points

    def _warn_if_noisy(self, weights: np.ndarray, carried: int) -> None:
        """A dimension's noise is its turn, its rounding, and the probe's where x is the carrier."""
        slots, dimensions = self.circuit.slots, self.circuit.dimensions
        variance = np.sum((weights / carried) ** 2) / 2 + (math.tau / slots) ** 2 / 12 + 1 / slots
        spread = math.pi / 2 * carried * math.sqrt(variance) / np.ptp(weights)
        if (noise := spread / math.sqrt(dimensions)) > _CROWDED:
            warn(
                f"this function is too large for D = {dimensions}: it will be read with noise of "
                f"an estimated {noise:.0%} of its range. "
                + advice(round_size(lambda size: spread / math.sqrt(size) <= _ADVISED))
            )

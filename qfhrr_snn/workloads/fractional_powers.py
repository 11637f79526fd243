"""Points of a continuous space as fractional powers of one symbol for each axis."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qfhrr_snn import reference
from qfhrr_snn.algebra.rounding import warn_if_aliased
from qfhrr_snn.circuit.circuit import Circuit
from qfhrr_snn.circuit.symbols import drawn_angles
from qfhrr_snn.errors import BadValueError
from qfhrr_snn.graph import Signal
from qfhrr_snn.limits import MAX_OPERANDS, require_memory, whole_number
from qfhrr_snn.operations.bind import bind
from qfhrr_snn.operations.cleanup import cleanup
from qfhrr_snn.operations.power import power
from qfhrr_snn.workloads.user_data import checked_run, one_number, real_numbers

_VALUES_AT_ONCE = 2**19
_MARGIN = 1.5  # bandwidths around the points, in a grid whose extent is not given
_DIRECTIONS = np.array([[1, -0.5, -0.5], [0, 0.75**0.5, -(0.75**0.5)]])  # a hexagon's, as columns


def as_points(values: Any, what: str, axes: int | None = None) -> np.ndarray:
    """Return (points, axes) coordinates. Bare numbers are one point, or points on one axis."""
    array = real_numbers(values, what)
    points = array.reshape(-1, 1) if array.ndim < 2 and axes in (None, 1) else np.atleast_2d(array)
    if points.ndim != 2 or axes not in (None, points.shape[1]):
        raise BadValueError(f"{what} have shape {array.shape}. Give (points, {axes or 'axes'}).")
    return points


@dataclass(frozen=True)
class Space:
    """The point p is the product of axis[n] ** (p[n] / bandwidth).

    With centered powers, the similarity of two points is about the product over the axes of
    sinc(distance / bandwidth), which first reaches 0 at a distance of one bandwidth.

    A hexagonal plane has three symbols, and their exponents are the point's projections on three
    directions 120° apart.
    """

    axes: int
    bandwidth: float
    centered: bool = True
    hexagonal: bool = False

    def __post_init__(self) -> None:
        one_number(self.bandwidth, "bandwidth")
        if self.hexagonal and self.axes != 2:
            raise BadValueError(
                f"a hexagonal basis is for a plane, and these places have "
                f"{self.axes} coordinates each. Give two, or use the square basis."
            )

    @property
    def names(self) -> list[str]:
        return [f"axis {number}" for number in range(3 if self.hexagonal else self.axes)]

    def declare(self, circuit: Circuit) -> None:
        """Give a hexagonal plane its symbols, so that each three dimensions make a grid cell.

        The three take the same angles in rotated order, so their plane waves are 120° apart.
        """
        if self.hexagonal:
            size = circuit.dimensions
            triples = drawn_angles(circuit.seed, "#grid cells", size + -size % 3).reshape(-1, 3)
            for turn, name in enumerate(self.names):
                circuit.symbol(name, np.exp(1j * np.roll(triples, turn, axis=1).ravel()[:size]))

    def signal(self, circuit: Circuit, point: np.ndarray) -> Signal:
        """Return a point as a signal, which the network computes."""
        factors = zip(map(circuit.symbol, self.names), self._exponents(point), strict=True)
        return reduce(bind, [power(axis, p, self.centered) for axis, p in factors])

    def encode(self, circuit: Circuit, points: np.ndarray) -> np.ndarray:
        """Return the (points, D) slots of `signal`, for use as inputs."""
        require_memory(
            6 * len(points) * circuit.dimensions, f"{len(points):,} points", "Use fewer at a time."
        )
        total = np.zeros((len(points), circuit.dimensions), np.int16)
        for name, column in zip(self.names, self._exponents(points).T, strict=True):
            base = circuit.vector(name)
            exponents, rows = np.unique(column, return_inverse=True)
            powers = [reference.power(base, p, circuit.slots, self.centered) for p in exponents]
            total = reference.bind(total, np.array(powers)[rows], circuit.slots)
        return total

    def phasors(self, circuit: Circuit, points: np.ndarray) -> np.ndarray:
        """Return the points in complex FHRR."""
        total = np.ones((len(points), circuit.dimensions), complex)
        for name, column in zip(self.names, self._exponents(points).T, strict=True):
            exponents, rows = np.unique(column, return_inverse=True)
            base = np.exp(1j * circuit.angles(name))
            total *= reference.fhrr.power(base, exponents, self.centered)[rows]
        return total

    def warn_if_aliased(self, points: np.ndarray, slots: int) -> None:
        widest = max(self._exponents(points).T, key=np.ptp)
        warn_if_aliased(widest.min(), widest.max(), slots)

    def extent_around(self, points: np.ndarray, slots: int) -> tuple[float, ...]:
        """Return (low, high, low, high, ...) with a margin that adds no aliasing."""
        room = slots - 1 - np.ptp(points, axis=0) / self.bandwidth
        if self.hexagonal:  # the corners of the box reach farthest along the slanted directions
            reach = np.abs(_DIRECTIONS)
            room = ((slots - 1 - (slots - 1 - room) @ reach) / reach.sum(axis=0)).min()
        margin = np.clip(room / 2, 0, _MARGIN) * self.bandwidth
        return tuple(np.ravel([points.min(0) - margin, points.max(0) + margin], "F").tolist())

    def grid(self, extent: ArrayLike, resolution: int) -> np.ndarray:
        """Return the points of a grid, with the first axis changing fastest."""
        ends = real_numbers(extent, "extent").ravel()
        if len(ends) != 2 * self.axes or (ends[::2] > ends[1::2]).any():
            raise BadValueError(
                f"extent must give a low and a high end for each of {self.axes} axes, such as "
                f"{(-3, 3) * self.axes}, not {extent!r}."
            )
        count = whole_number("resolution", resolution, 2, MAX_OPERANDS)
        require_memory(32 * self.axes * count**self.axes, "this grid", "Lower the resolution.")
        lines = [np.linspace(low, high, count) for low, high in ends.reshape(-1, 2)]
        return np.stack(np.meshgrid(*lines[::-1], indexing="ij")[::-1], -1).reshape(-1, self.axes)

    def nearest(self, signal: Signal, points: np.ndarray) -> Signal:
        """Return the cleanup of a signal over the points of a grid."""
        if len(points) > MAX_OPERANDS:
            raise BadValueError(
                f"the grid has {len(points):,} points, and a cleanup takes {MAX_OPERANDS:,}. "
                "Lower the resolution."
            )
        circuit = signal.circuit
        vectors = enumerate(self.encode(circuit, points))
        return cleanup(signal, [circuit.symbol(f"grid point {n}", row) for n, row in vectors])

    def similarities(
        self, circuit: Circuit, name: str, points: np.ndarray, engine: str
    ) -> dict[str, np.ndarray]:
        """Stream points through the input `name`, and return the outputs that the spikes give."""
        network = circuit.compile()
        return _in_chunks(
            lambda part: checked_run(network, {name: self.encode(circuit, part)}, engine),
            points,
            circuit.dimensions,
        )

    def complex_similarities(
        self, circuit: Circuit, name: str, points: np.ndarray
    ) -> dict[str, np.ndarray]:
        """Return what `similarities` does, in complex FHRR."""
        return _in_chunks(
            lambda part: reference.evaluate_fhrr(circuit, {name: self.phasors(circuit, part)}),
            points,
            circuit.dimensions,
        )

    def _exponents(self, points: np.ndarray) -> np.ndarray:
        points = points @ _DIRECTIONS if self.hexagonal else points
        return np.round(points / self.bandwidth, 9)  # so that 0.3 / 0.1 is 3


def _in_chunks(
    run: Callable[[np.ndarray], Any], points: np.ndarray, dimensions: int
) -> dict[str, np.ndarray]:
    """Run a few of the points at a time, and join the outputs."""
    step = max(1, _VALUES_AT_ONCE // dimensions)
    parts = [run(points[start : start + step]).outputs for start in range(0, len(points), step)]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

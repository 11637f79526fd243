"""Dead reckoning: a position that is bound with one step after another."""

from __future__ import annotations

from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from qfhrr_snn.circuit.circuit import Circuit
from qfhrr_snn.errors import warn
from qfhrr_snn.limits import MAX_SLOTS, memory_guard
from qfhrr_snn.workloads.fractional_powers import Space, as_points
from qfhrr_snn.workloads.user_data import Sizes, checked_run

_LOST, _ADVISED = 0.5, 0.9  # the similarity between the integrated position and the true one


class PathIntegrator:
    """A path integrator: the position is a state, and each sample binds a step onto it.

    Each step is rounded to whole slots, so the position drifts, less at a larger K.

    Args:
        steps: (samples, axes) displacements from a start at 0.
        bandwidth: The distance at which two positions are unrelated, in the units of the steps.
        **sizes: The `dimensions`, `slots`, `alpha` and `seed` of `Circuit`.

    Attributes:
        circuit: It has the input `step`, with the steps as its samples, and the output `position`.
        path: The true (samples, axes) positions after each step.
        extent: The default (low, high, low, high, ...) of the grid that `track` searches.

    Raises:
        ValueError: If the steps are not finite real numbers, or the bandwidth is not above 0.

    Warns:
        QfhrrWarning: If the path aliases or drifts too far at this K.

    Example:
        >>> PathIntegrator([(1, 0), (0, 2)]).track(extent=(0, 2, 0, 2), resolution=3).tolist()
        [[1.0, 0.0], [1.0, 2.0]]
    """

    @memory_guard
    def __init__(self, steps: ArrayLike, *, bandwidth: float = 1.0, **sizes: Unpack[Sizes]) -> None:
        self._steps = as_points(steps, "steps")
        self._space = Space(self._steps.shape[1], bandwidth)
        self.path = np.cumsum(self._steps, axis=0)

        circuit = Circuit(**sizes)
        origin = np.zeros(self._space.axes)
        before = circuit.state("previous", self._space.signal(circuit, origin))
        circuit.update(before, circuit.output("position", before * circuit.input("step")))
        circuit.samples["step"] = [self._space.signal(circuit, step) for step in self._steps]
        circuit.description = f"A path of {len(self._steps)} steps"
        self.circuit = circuit
        self.extent = self._space.extent_around(self.path, circuit.slots)
        self._space.warn_if_aliased(self.path, circuit.slots)
        self._warn_if_lost()

    @memory_guard
    def encode(self, points: ArrayLike) -> np.ndarray:
        """Encode steps or positions as vectors.

        Args:
            points: (points, axes) coordinates, or those of one point.

        Returns:
            (points, D) slots.

        Raises:
            ValueError: If they are not finite, or have another number of axes.
        """
        return self._space.encode(self.circuit, as_points(points, "points", self._space.axes))

    @memory_guard
    def track(
        self, extent: ArrayLike | None = None, resolution: int = 41, engine: str = "event"
    ) -> np.ndarray:
        """Integrate the steps in spikes, and decode each position by a cleanup over a grid.

        Args:
            extent: The grid's (low, high, ...), a pair for each axis. By default `self.extent`.
            resolution: The grid's points on each axis, the ends among them.
            engine: The engine that runs the network.

        Returns:
            The (samples, axes) points of the grid that won after each step.

        Raises:
            ValueError: If the extent is malformed, or the grid has over 100,000 points.
            QfhrrError: If the spikes differ from the integer reference.
        """
        points = self._space.grid(self.extent if extent is None else extent, resolution)
        self._space.warn_if_aliased(points, self.circuit.slots)
        circuit = self.circuit.resized()
        circuit.output("nearest", self._space.nearest(circuit["position"], points))
        run = checked_run(circuit, {"step": self.encode(self._steps)}, engine)
        return points[run.winners["nearest"]]

    def _kept(self, slots: int) -> float:
        """Estimate the last position's similarity to the true one, from the steps' rounding."""
        signed = np.arange(slots) - slots // 2
        kept = 1.0
        for column in self._steps.T / self._space.bandwidth:
            exponents, counts = np.unique(column, return_counts=True)
            turns = (n * np.rint(p * signed) for p, n in zip(exponents, counts, strict=True))
            error = sum(turns) - np.rint(column.sum() * signed)
            kept *= max(0.0, np.cos(error * (2 * np.pi / slots)).mean())
        return kept

    def _warn_if_lost(self) -> None:
        slots = self.circuit.slots
        if (kept := self._kept(slots)) < _LOST:
            finer = (2**n for n in range(slots.bit_length(), MAX_SLOTS.bit_length()))
            enough = next((k for k in finer if self._kept(k) >= _ADVISED), None)
            warn(
                f"this path drifts too far at K = {slots}: its rounded steps end with a similarity "
                f"of about {kept:.2f} to the true position. "
                + (f"Use K = {enough}, or take" if enough else "Take")
                + " fewer and longer steps."
            )

"""Objects at continuous places, bundled into one vector."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from qfhrr_snn.circuit.circuit import Circuit
from qfhrr_snn.errors import unknown
from qfhrr_snn.graph import Signal
from qfhrr_snn.limits import memory_guard
from qfhrr_snn.operations.bundle import bundle
from qfhrr_snn.operations.cleanup import cleanup
from qfhrr_snn.operations.similarity import similarity
from qfhrr_snn.workloads.capacity import warn_if_crowded
from qfhrr_snn.workloads.fractional_powers import Space, as_points
from qfhrr_snn.workloads.user_data import Sizes, checked_run, codebook, entries, label

_RESERVED = ("place", "item", "memory", "what", "where", "match")
_BASES = ("square", "hexagonal")


class SpatialMemory:
    """Objects at continuous places, in one vector: what is here, where is this, and maps.

    Args:
        objects: {name: coordinates} on any number of axes, or a list of (name, coordinates) pairs,
            which may repeat a name.
        bandwidth: The distance at which two places are unrelated, in the units of the coordinates.
            Places K bandwidths apart get the same vector.
        centered: Whether to use centered powers. With uncentered ones, similarity oscillates.
        basis: "square", with a symbol for each axis, or for a plane "hexagonal", with three symbols
            120° apart. Their peaks are rounder and have smaller side lobes; their vectors fix D.
        **sizes: The `dimensions`, `slots`, `alpha` and `seed` of `Circuit`.

    Attributes:
        circuit: It has the inputs `place` and `item`, and the outputs `what` (the object at
            `place`), `where` (the vector of the item's place) and `match` (its similarity to
            `place`). Its samples ask for each stored object.
        extent: The default (low, high, low, high, ...) of the grids.

    Raises:
        ValueError: If there is no object, the coordinates are not finite or differ in number, the
            basis does not suit them, or a name is that of a signal of this circuit.

    Warns:
        QfhrrWarning: If the places alias at this K, or D is too small for the objects.

    Example:
        >>> memory = SpatialMemory({"cup": (-2, 1.5), "key": (1.5, 2)})
        >>> memory.what([(1.4, 2.1)])
        ['key']
    """

    @memory_guard
    def __init__(
        self,
        objects: Mapping[Any, ArrayLike] | Iterable[tuple[Any, ArrayLike]],
        *,
        bandwidth: float = 1.0,
        centered: bool = True,
        basis: str = "square",
        **sizes: Unpack[Sizes],
    ) -> None:
        names, places = zip(*entries(objects, "objects"), strict=True)
        self._names = [label(name) for name in names]
        self._places = as_points(places, "the objects' places")
        if basis not in _BASES:
            raise unknown("basis", basis, _BASES)
        self._space = Space(self._places.shape[1], bandwidth, centered, basis == "hexagonal")
        self._sizes = sizes

        circuit, memory, book = self._stored()
        place, item = circuit.input("place"), circuit.input("item")
        circuit.output("what", cleanup(memory / place, book))
        circuit.output("match", similarity(circuit.output("where", memory / item), place))
        circuit.description = f"A spatial memory of {len(self._names)} objects"
        circuit.samples["place"] = [self._space.signal(circuit, point) for point in self._places]
        circuit.samples["item"] = [circuit[name] for name in self._names]
        circuit.expected["what"] = list(self._names)
        self.circuit = circuit
        self.extent = self._space.extent_around(self._places, circuit.slots)
        self._space.warn_if_aliased(self._places, circuit.slots)
        warn_if_crowded(circuit)

    @memory_guard
    def encode(self, places: ArrayLike) -> np.ndarray:
        """Encode places for the circuit's input `place`.

        Args:
            places: (places, axes) coordinates, or those of one place.

        Returns:
            (places, D) slots.

        Raises:
            ValueError: If they are not finite, or have another number of axes.
        """
        return self._space.encode(self.circuit, self._asked(places))

    @memory_guard
    def what(self, places: ArrayLike, engine: str = "event") -> list[str | None]:
        """Find the object nearest to each place, by a cleanup in spikes.

        Args:
            places: (places, axes) coordinates, or those of one place.
            engine: The engine that runs the network.

        Returns:
            An object's name for each place.

        Raises:
            ValueError: If the places are not finite, or have another number of axes.
            QfhrrError: If the spikes differ from the integer reference.
        """
        circuit, memory, book = self._stored()
        circuit.output("what", cleanup(memory / circuit.input("place"), book))
        return checked_run(circuit, {"place": self.encode(places)}, engine).winner_names["what"]

    @memory_guard
    def where(
        self,
        name: Any,
        extent: ArrayLike | None = None,
        resolution: int = 41,
        engine: str = "event",
    ) -> np.ndarray:
        """Find an object's place, by a cleanup in spikes over the points of a grid.

        Args:
            name: The object.
            extent: The grid's (low, high, ...), a pair for each axis. By default `self.extent`.
            resolution: The grid's points on each axis, the ends among them.
            engine: The engine that runs the network.

        Returns:
            The (axes,) coordinates of the point that won.

        Raises:
            ValueError: If the name is unknown, the extent malformed, or the grid has over 100,000
                points.
            QfhrrError: If the spikes differ from the integer reference.
        """
        if label(name) not in self._names:
            raise unknown("object", name, dict.fromkeys(self._names))
        points = self._grid(extent, resolution)
        circuit, memory, _ = self._stored()
        circuit.output("where", self._space.nearest(memory / circuit[label(name)], points))
        return points[checked_run(circuit, None, engine).winners["where"][0]]

    @memory_guard
    def maps(
        self, extent: ArrayLike | None = None, resolution: int = 41, engine: str = "event"
    ) -> dict[str, np.ndarray]:
        """Measure each object's similarity to every point of a grid, in spikes.

        Args:
            extent: The grid's (low, high, ...), a pair for each axis. By default `self.extent`.
            resolution: The grid's points on each axis, the ends among them.
            engine: The engine that runs the network.

        Returns:
            For each object, an array with `resolution` entries an axis; on two axes, [y, x].

        Raises:
            ValueError: If the extent is malformed, or the grid would not fit in memory.
            QfhrrError: If the spikes differ from the integer reference.
        """
        points = self._grid(extent, resolution)
        outputs = self._space.similarities(self._mapper(), "place", points, engine)
        return self._shaped(outputs, resolution)

    @memory_guard
    def complex_maps(
        self, extent: ArrayLike | None = None, resolution: int = 41
    ) -> dict[str, np.ndarray]:
        """Compute the `maps` in complex FHRR, from the same symbols' continuous phases.

        Args:
            extent: The grid's (low, high, ...), a pair for each axis. By default `self.extent`.
            resolution: The grid's points on each axis, the ends among them.

        Returns:
            An array for each object, shaped as in `maps`. No spikes are involved.

        Raises:
            ValueError: If the extent is malformed, or the grid would not fit in memory.
        """
        points = self._space.grid(self.extent if extent is None else extent, resolution)
        outputs = self._space.complex_similarities(self._mapper(), "place", points)
        return self._shaped(outputs, resolution)

    def _stored(self) -> tuple[Circuit, Signal, list[Signal]]:
        circuit = Circuit(**self._sizes)
        book = codebook(circuit, self._names, [*_RESERVED, *self._space.names])
        self._space.declare(circuit)
        pairs = zip(self._names, self._places, strict=True)
        memory = bundle(circuit[name] * self._space.signal(circuit, at) for name, at in pairs)
        return circuit, circuit.signal("memory", memory), book

    def _mapper(self) -> Circuit:
        circuit, memory, book = self._stored()
        here = memory / circuit.input("place")
        for symbol in book:
            circuit.output(f"map of {symbol.settings['name']}", similarity(here, symbol))
        return circuit

    def _shaped(self, outputs: dict[str, np.ndarray], resolution: int) -> dict[str, np.ndarray]:
        shape = (resolution,) * self._space.axes
        return {name: outputs[f"map of {name}"].reshape(shape) for name in self._names}

    def _grid(self, extent: ArrayLike | None, resolution: int) -> np.ndarray:
        return self._asked(self._space.grid(self.extent if extent is None else extent, resolution))

    def _asked(self, places: ArrayLike) -> np.ndarray:
        points = as_points(places, "places", self._space.axes)
        self._space.warn_if_aliased(np.concatenate([points, self._places]), self.circuit.slots)
        return points

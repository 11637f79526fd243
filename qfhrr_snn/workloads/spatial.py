"""Objects at continuous places, bundled into one vector."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from qfhrr_snn.circuit.circuit import Circuit
from qfhrr_snn.errors import unknown
from qfhrr_snn.graph import Signal
from qfhrr_snn.operations.bundle import bundle
from qfhrr_snn.operations.cleanup import cleanup
from qfhrr_snn.operations.similarity import similarity
from qfhrr_snn.workloads.building import Sizes, checked_run, codebook, entries, label
from qfhrr_snn.workloads.capacity import warn_if_crowded
from qfhrr_snn.workloads.space import Space, as_points

_RESERVED = ("place", "item", "memory", "what", "where", "match")


class SpatialMemory:
    """Objects at continuous places: what is here, where is this, and similarity maps.

    `objects` maps names to coordinates on any number of axes; a list of (name, coordinates) pairs
    may repeat a name. Places are unrelated from a distance of one `bandwidth` on, and repeat after
    K bandwidths. `centered=False` gives the uncentered power, whose similarity oscillates.

    `circuit` has the inputs `place` and `item`, and the outputs `what` (the object at `place`),
    `where` (the vector of the item's place) and `match` (its similarity to `place`). Its samples
    ask for each stored object. `extent` is the default (low, high, low, high, ...) of the grids.

    >>> memory = SpatialMemory({"cup": (-2, 1.5), "key": (1.5, 2)})
    >>> memory.what([(1.4, 2.1)])
    ['key']
    """

    def __init__(
        self,
        objects: Mapping[Any, ArrayLike] | Iterable[tuple[Any, ArrayLike]],
        *,
        bandwidth: float = 1.0,
        centered: bool = True,
        **sizes: Unpack[Sizes],
    ) -> None:
        names, places = zip(*entries(objects, "objects"), strict=True)
        self._names = [label(name) for name in names]
        self._places = as_points(places, "the objects' places")
        self._space = Space(self._places.shape[1], bandwidth, centered)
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

    def encode(self, places: ArrayLike) -> np.ndarray:
        """Return the (places, D) slots to feed to the input `place`."""
        return self._space.encode(self.circuit, self._asked(places))

    def what(self, places: ArrayLike, engine: str = "event") -> list[str | None]:
        """Return the object that the network finds nearest to each place."""
        circuit, memory, book = self._stored()
        circuit.output("what", cleanup(memory / circuit.input("place"), book))
        return checked_run(circuit, {"place": self.encode(places)}, engine).winner_names["what"]

    def where(
        self,
        name: Any,
        extent: ArrayLike | None = None,
        resolution: int = 41,
        engine: str = "event",
    ) -> np.ndarray:
        """Return an object's coordinates: the point of a grid that wins a cleanup in spikes."""
        if label(name) not in self._names:
            raise unknown("object", name, dict.fromkeys(self._names))
        points = self._grid(extent, resolution)
        circuit, memory, _ = self._stored()
        circuit.output("where", self._space.nearest(memory / circuit[label(name)], points))
        return points[checked_run(circuit, None, engine).winners["where"][0]]

    def maps(
        self, extent: ArrayLike | None = None, resolution: int = 41, engine: str = "event"
    ) -> dict[str, np.ndarray]:
        """Return each object's similarity to every point of a grid, from spikes, as [y, x].

        The grid has `resolution` points on each axis, the ends of `extent` among them.
        """
        points = self._grid(extent, resolution)
        outputs = self._space.similarities(self._mapper(), "place", points, engine)
        return self._shaped(outputs, resolution)

    def complex_maps(
        self, extent: ArrayLike | None = None, resolution: int = 41
    ) -> dict[str, np.ndarray]:
        """Return the `maps` of complex FHRR, from the same symbols' continuous phases."""
        points = self._space.grid(self.extent if extent is None else extent, resolution)
        outputs = self._space.complex_similarities(self._mapper(), "place", points)
        return self._shaped(outputs, resolution)

    def _stored(self) -> tuple[Circuit, Signal, list[Signal]]:
        circuit = Circuit(**self._sizes)
        book = codebook(circuit, self._names, [*_RESERVED, *self._space.names])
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

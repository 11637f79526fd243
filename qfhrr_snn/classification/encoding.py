"""Cells as input vectors, and the circuits that turn them into a row's vector and its class."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from qfhrr_snn.algebra.rounding import divide, nearest_slots
from qfhrr_snn.circuit.circuit import Circuit
from qfhrr_snn.circuit.symbols import drawn_angles
from qfhrr_snn.classification.columns import SILENT, STEPS, Column
from qfhrr_snn.graph import Signal
from qfhrr_snn.limits import require_memory
from qfhrr_snn.operations.bundle import bundle
from qfhrr_snn.operations.cleanup import cleanup

ROW, CLASS = "row", "class"  # the outputs

# A column's range spans the exponents 0 to 1.25. Its ends are then unlike each other, and even at
# K = 2, where an exponent of 1.5 rounds back to the vector of 0, nothing aliases.
STEPS_PER_POWER = STEPS * 4 // 5

_CACHED_CELLS = _CELLS_PER_BLOCK = 2**22


class Encoder:
    """Encodes the codes of `columns`, and builds circuits, at the sizes of the circuit `like`."""

    def __init__(self, columns: Sequence[Column], like: Circuit) -> None:
        self.columns, self._like = tuple(columns), like
        self.dimensions = like.dimensions
        # Names seed the symbols, and a column's vectors should not depend on its letter case.
        folded = Counter(column.name.casefold() for column in columns)
        self._keys = [
            _printable(name if folded[name.casefold()] > 1 else name.casefold())
            for name in (column.name for column in columns)
        ]
        self._base = self._angles("number")
        self._cache: dict[tuple[Any, ...], np.ndarray] = {}

    def new_circuit(self) -> Circuit:
        """Return an empty circuit of the right sizes."""
        return self._like.resized()

    def row_circuit(self) -> Circuit:
        """Return the circuit that binds each cell to its column's role and bundles them."""
        circuit = self.new_circuit()
        bound = [circuit.input(f"cell:{key}") * circuit.symbol(f"role:{key}") for key in self._keys]
        circuit.output(ROW, bundle(bound))
        return circuit

    def blocks(self, codes: np.ndarray, continuous: bool) -> Iterator[dict[str, np.ndarray]]:
        """Yield `inputs` for a block of rows at a time."""
        step = max(1, _CELLS_PER_BLOCK // (len(self.columns) + 2) // self.dimensions)
        for start in range(0, len(codes), step):
            yield self.inputs(codes[start : start + step], continuous)

    def inputs(self, codes: np.ndarray, continuous: bool) -> dict[str, np.ndarray]:
        """Return rows of codes as a circuit's inputs: slots, or phasors if `continuous`."""
        require_memory(
            (8 if continuous else 3) * codes.size * self.dimensions,
            f"encoding {len(codes):,} rows",
            "Lower D, or take the rows in blocks.",
        )
        inputs = {}
        for place, column in enumerate(codes.T):
            owner = None if self.columns[place].categories is None else place
            values = np.array([self._cached(owner, code, continuous) for code in column.tolist()])
            if not continuous and SILENT in column:
                values = np.ma.masked_less(values, 0)
            inputs[f"cell:{self._keys[place]}"] = values
        return inputs

    def _cached(self, *key: Any) -> np.ndarray:
        if key not in self._cache:
            if len(self._cache) * self.dimensions >= _CACHED_CELLS:
                self._cache.clear()
            self._cache[key] = self._vector(*key)
        return self._cache[key]

    def _vector(self, place: int | None, code: int, continuous: bool) -> np.ndarray:
        """Return a category of the column at `place`, or else a step of any numeric column."""
        slots, size = self._like.slots, self.dimensions
        if code == SILENT:
            return np.zeros(size, np.complex64) if continuous else np.full(size, -1, np.int16)
        if place is not None:
            category = (self.columns[place].categories or ())[code]
            angles = self._angles(f"{self._keys[place]}={category}")
        elif continuous:
            angles = ((self._base + np.pi) % (2 * np.pi) - np.pi) * (code / STEPS_PER_POWER)
        else:
            centered = (nearest_slots(self._base, slots) + slots // 2) % slots - slots // 2
            power = divide(code * centered.astype(np.int64), STEPS_PER_POWER)
            return (power % slots).astype(np.int16)
        if continuous:
            return np.exp(1j * angles).astype(np.complex64)
        return nearest_slots(angles, slots)

    def _angles(self, name: str) -> np.ndarray:
        return drawn_angles(self._like.seed, name, self.dimensions)


def add_choice(row: Signal, classes: Sequence[str], prototypes: np.ndarray) -> Circuit:
    """Add to a row's circuit the output that picks the most similar prototype."""
    circuit = row.circuit
    candidates = [
        circuit.symbol(f"class:{_printable(name)}", prototype)
        for name, prototype in zip(classes, prototypes, strict=True)
    ]
    circuit.output(CLASS, cleanup(row, candidates))
    return circuit


def _printable(text: str) -> str:
    """Escape what a circuit's names cannot hold, keeping different texts different."""
    return "".join(c if c.isprintable() and c != "\\" else ascii(c)[1:-1] for c in text)

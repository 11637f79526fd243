"""Cells as input vectors, and the circuits that turn them into a row's vector and its class."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from qfhrr_snn.algebra.rounding import nearest_slots
from qfhrr_snn.circuit.circuit import Circuit
from qfhrr_snn.circuit.symbols import drawn_angles
from qfhrr_snn.classification.columns import MISSING, STEPS, Column
from qfhrr_snn.graph import Signal
from qfhrr_snn.limits import require_memory
from qfhrr_snn.operations.bundle import bundle
from qfhrr_snn.operations.cleanup import cleanup

ROW, CLASS = "row", "class"  # the outputs

# Two numbers whose ranks differ by d have the similarity sinc(SPAN * d), which is 0 at d = 0.4.
SPAN = 2.5

_CELLS_PER_BLOCK = 2**22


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
            distinct, rows = np.unique(column, return_inverse=True)
            values = self._vectors(place, distinct, continuous)[rows]
            if not continuous and MISSING in column:
                values = np.ma.masked_less(values, 0)
            inputs[f"cell:{self._keys[place]}"] = values
        return inputs

    def _vectors(self, place: int, codes: np.ndarray, continuous: bool) -> np.ndarray:
        """Return a vector for each code of the column at `place`.

        A category is a symbol. A rank r has the phase SPAN·r·u + φ in cycles, with u uniform in
        ±1/2 and φ in 0..1 for each column and dimension.
        """
        key, categories = self._keys[place], self.columns[place].categories
        slots = self._like.slots
        if categories is not None:
            angles = np.array([self._angles(f"{key}={categories[code]}") for code in codes])
            vectors = _phasors(angles) if continuous else nearest_slots(angles, slots)
        else:
            unit = 1 if continuous else slots / (2 * np.pi)
            phases = np.outer(SPAN * unit / STEPS * codes, self._angles(f"rate:{key}") - np.pi)
            phases += unit * self._angles(f"phase:{key}")
            if continuous:
                vectors = _phasors(phases)
            else:  # as nearest_slots, which is several times slower for its care over ties
                vectors = np.rint(phases, out=phases).astype(np.int16)
                vectors -= vectors // slots * slots
        vectors[codes == MISSING] = 0 if continuous else -1
        return vectors

    def _angles(self, name: str) -> np.ndarray:
        return drawn_angles(self._like.seed, name, self.dimensions)


def _phasors(angles: np.ndarray) -> np.ndarray:
    angles, phasors = angles.astype(np.float32), np.empty(angles.shape, np.complex64)
    phasors.real, phasors.imag = np.cos(angles), np.sin(angles)
    return phasors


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

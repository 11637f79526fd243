"""Cells as input vectors, and the circuits that turn them into a row's vector and its class."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from qfhrr_snn.algebra.rounding import nearest_slots
from qfhrr_snn.circuit.circuit import Circuit
from qfhrr_snn.circuit.symbols import drawn_angles
from qfhrr_snn.classification.columns import MISSING, STEPS, Column
from qfhrr_snn.limits import require_memory
from qfhrr_snn.operations.bundle import bundle
from qfhrr_snn.operations.cleanup import cleanup

ROW, CLASS = "row", "class"  # the outputs
SIZES = ("dimensions", "slots", "alpha", "seed")  # of a circuit; they fix all vectors

# Two numbers whose ranks differ by d have the similarity sinc(SPAN * d), which is 0 at d = 2/3.
# Saved classifiers rest on this, and on the names from which vectors are drawn.
SPAN = 1.5

_CELLS_PER_BLOCK = 2**22
_CELLS_IN_TABLES = 2**25  # vectors of the columns' distinct values, kept from block to block
_PHASORS_PER_BLOCK, _PHASORS_IN_CACHE = 2**23, 2**16


class Encoder:
    """Encodes the codes of `columns`, and builds circuits, at the sizes of the circuit `like`.

    A column's vectors are drawn from its key, which by default is its name.
    """

    def __init__(self, columns: Sequence[Column], like: Circuit, keys: Sequence[str] = ()) -> None:
        self.columns, self.like = tuple(columns), like
        self.dimensions = like.dimensions
        # A column's vectors should not depend on its letter case.
        folded = Counter(column.name.casefold() for column in columns)
        names = [
            _printable(name if folded[name.casefold()] > 1 else name.casefold())
            for name in (column.name for column in columns)
        ]
        self.keys, self._inputs = list(keys) or names, [f"cell:{name}" for name in names]

    def row_circuit(self) -> Circuit:
        """Return the circuit that binds each cell to its column's role and bundles them."""
        circuit, pairs = self.like.resized(), zip(self._inputs, self.keys, strict=True)
        bound = [circuit.input(name) * circuit.symbol(f"role:{key}") for name, key in pairs]
        circuit.output(ROW, bundle(bound))
        return circuit

    def circuit(self, classes: Sequence[str], prototypes: np.ndarray) -> Circuit:
        """Return `row_circuit` with the output that picks the most similar prototype."""
        circuit = self.row_circuit()
        candidates = [
            circuit.symbol(f"class:{_printable(name)}", masked(prototype))
            for name, prototype in zip(classes, prototypes, strict=True)
        ]
        circuit.output(CLASS, cleanup(circuit[ROW], candidates))
        return circuit

    def blocks(
        self, codes: np.ndarray, continuous: bool, larger: int = 1
    ) -> Iterator[dict[str, np.ndarray]]:
        """Yield `inputs` for a block of rows at a time, of `larger` times the usual size."""
        step = max(1, larger * _CELLS_PER_BLOCK // (len(self.columns) + 2) // self.dimensions)
        tables = None
        if len(codes) > step and not continuous:
            distinct = [np.unique(column) for column in codes.T]
            if sum(map(len, distinct)) * self.dimensions <= _CELLS_IN_TABLES:
                tables = [(c, self._vectors(place, c, False)) for place, c in enumerate(distinct)]
        for start in range(0, len(codes), step):
            yield self.inputs(codes[start : start + step], continuous, tables)

    def inputs(
        self, codes: np.ndarray, continuous: bool, tables: Sequence[tuple] | None = None
    ) -> dict[str, np.ndarray]:
        """Return rows of codes as a circuit's inputs: slots, or phasors if `continuous`.

        `tables` may have each column's sorted codes and their vectors ready.
        """
        require_memory(
            (8 if continuous else 3) * codes.size * self.dimensions,
            f"encoding {len(codes):,} rows",
            "Lower D, or take the rows in blocks.",
        )
        inputs = {}
        for place, column in enumerate(codes.T):
            distinct = tables[place][0] if tables else np.unique(column)
            vectors = tables[place][1] if tables else self._vectors(place, distinct, continuous)
            values = vectors[distinct.searchsorted(column)]
            if not continuous and MISSING in column:
                values = np.ma.masked_less(values, 0)
            inputs[self._inputs[place]] = values
        return inputs

    def fhrr_rows(self, codes: np.ndarray) -> Iterator[np.ndarray]:
        """Yield the output of `row_circuit` in complex FHRR, for a few rows at a time."""
        step = max(1, _PHASORS_PER_BLOCK // self.dimensions)
        few = max(1, _PHASORS_IN_CACHE // self.dimensions)
        # One buffer serves every block, and only small copies of it leave.
        buffer = np.empty((min(step, len(codes)), self.dimensions), np.complex64)
        for start in range(0, len(codes), step):
            block = codes[start : start + step]
            sums = buffer[: len(block)]
            sums.fill(0)
            for place, column in enumerate(block.T):
                distinct, rows = np.unique(column, return_inverse=True)
                bound = self._vectors(place, distinct, True)
                bound *= _phasors(self._angles(f"role:{self.keys[place]}"))
                for first in range(0, len(block), few):
                    sums[first : first + few] += bound[rows[first : first + few]]
            for first in range(0, len(block), few):
                yield unit(sums[first : first + few])

    def _vectors(self, place: int, codes: np.ndarray, continuous: bool) -> np.ndarray:
        """Return a vector for each code of the column at `place`.

        A category is a symbol. A rank r has the phase SPAN·r·u + φ in cycles, with u uniform in
        ±1/2 and φ in 0..1 for each column and dimension.
        """
        key, categories = self.keys[place], self.columns[place].categories
        slots = self.like.slots
        if categories is not None:
            angles = np.array([self._angles(f"{key}={categories[code]}") for code in codes])
            vectors = _phasors(angles) if continuous else nearest_slots(angles, slots)
        else:
            scale = 1 if continuous else slots / (2 * np.pi)
            phases = np.outer(SPAN * scale / STEPS * codes, self._angles(f"rate:{key}") - np.pi)
            phases += scale * self._angles(f"phase:{key}")
            if continuous:
                vectors = _phasors(phases)
            else:  # as nearest_slots, which is several times slower for its care over ties
                vectors = np.rint(phases, out=phases).astype(np.int16)
                vectors -= vectors // slots * slots
        vectors[codes == MISSING] = 0 if continuous else -1
        return vectors

    def _angles(self, name: str) -> np.ndarray:
        return drawn_angles(self.like.seed, name, self.dimensions)


def unit(sums: np.ndarray) -> np.ndarray:
    """Return complex sums as phasors, with 0 for silence where a sum is 0."""
    return sums * (1 / np.maximum(np.abs(sums), 1e-30))


def masked(vectors: np.ndarray) -> np.ndarray:
    """Return decoded slots, or phasors, with their silent entries masked."""
    silent = vectors == 0 if vectors.dtype.kind == "c" else vectors < 0
    return np.ma.MaskedArray(vectors, silent) if silent.any() else vectors


def _phasors(angles: np.ndarray) -> np.ndarray:
    angles, phasors = angles.astype(np.float32), np.empty(angles.shape, np.complex64)
    phasors.real, phasors.imag = np.cos(angles), np.sin(angles)
    return phasors


def _printable(text: str) -> str:
    """Escape what a circuit's names cannot hold, keeping different texts different."""
    return "".join(c if c.isprintable() and c != "\\" else ascii(c)[1:-1] for c in text)

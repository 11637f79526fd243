"""Learning each class's prototype as a bundle of its training rows."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import IO

import numpy as np

from qfhrr_snn.classification.dataset import Dataset
from qfhrr_snn.classification.encoding import CLASS, ROW, Encoder, add_choice
from qfhrr_snn.classification.runners import Runner, masked
from qfhrr_snn.errors import QfhrrError
from qfhrr_snn.limits import require_memory
from qfhrr_snn.operations.bundle import bundle

DEFAULT_PASSES = 3
BOOST = 3  # added to a row's weight by each pass that gets the row wrong
ROWS_PER_BUNDLE = 1000
_PART_WEIGHT = 15  # of the heaviest part of a class that needs several bundles
_ROWS_IN_MEMORY = 2**25  # bytes of encoded rows, past which they wait in a temporary file


@dataclass(frozen=True)
class Prototypes:
    """One vector a class, each training row's weight in it, and the pass that gave them."""

    vectors: np.ndarray
    weights: np.ndarray
    best_pass: int


def work(rows: int, columns: int, passes: int) -> int:
    """Return the vectors that learning feeds to circuits, which is the unit of its progress."""
    return rows * (columns + (2 * (passes + 1) if passes else 1))


def learn(
    dataset: Dataset,
    encoder: Encoder,
    runner: Runner,
    passes: int,
    advance: Callable[[int], object],
) -> Prototypes:
    """Bundle each class's rows; then, `passes` times, give more weight to rows that are missed.

    The prototypes that miss the fewest training rows are returned, the earliest on a tie.
    """
    with tempfile.SpooledTemporaryFile(_ROWS_IN_MEMORY) as store:
        learner = _Learner(dataset, encoder, runner, store, advance)
        weights = np.ones(len(dataset.train), np.int64)
        best, fewest = Prototypes(learner.bundled(weights), weights, 0), len(weights) + 1
        trial = best
        for number in range(1, passes + 2 if passes else 0):
            missed = learner.missed(trial.vectors)
            if missed.sum() < fewest:
                best, fewest = trial, int(missed.sum())
            if number > passes or not fewest:
                break
            weights = weights + BOOST * missed
            trial = Prototypes(learner.bundled(weights), weights, number)
        return best


class _Learner:
    """Encodes the training rows once, and then goes through them a block at a time.

    A block is a list of parts, and a part holds the numbers of some rows of one class.
    """

    def __init__(
        self,
        dataset: Dataset,
        encoder: Encoder,
        runner: Runner,
        store: IO[bytes],
        advance: Callable[[int], object],
    ) -> None:
        self.dataset, self.encoder, self.runner = dataset, encoder, runner
        self.store, self.advance = store, advance
        self.blocks = _blocks(dataset.train.truth, len(dataset.classes))
        rows = min(len(dataset.train), ROWS_PER_BUNDLE) + len(dataset.columns)
        require_memory(
            48 * (rows + len(dataset.classes)) * encoder.dimensions, "training", "Lower D."
        )
        encode = runner.load(encoder.row_circuit())
        for block in self.blocks:
            vectors = []
            codes = dataset.train.codes[np.concatenate(block)]
            for inputs in encoder.blocks(codes, runner.continuous):
                found = encode(inputs).outputs[ROW]
                vectors.append(found.astype(np.complex64 if runner.continuous else np.int16))
                advance(len(found) * len(inputs))
            try:
                np.save(store, np.concatenate(vectors))
            except OSError as error:
                raise QfhrrError(
                    f"cannot keep the encoded rows in {tempfile.gettempdir()}: {error}. "
                    "Free some space there, or set TMPDIR to another folder."
                ) from error

    def bundled(self, weights: np.ndarray) -> np.ndarray:
        """Return the prototypes that the rows give with these weights."""
        parts = [part for block in self.blocks for part in block]
        sums: list[np.ndarray] = []
        for block, vectors in self._encoded():
            sums += self._bundle(vectors, [weights[part] for part in block])
        owners = self.dataset.train.truth[[part[0] for part in parts]]
        totals = np.array([weights[part].sum() for part in parts])
        prototypes = []
        for owner in range(len(self.dataset.classes)):
            own = np.flatnonzero(owners == owner)
            found = [sums[place] for place in own]
            if len(own) > 1:
                shares = np.rint(_PART_WEIGHT * totals[own] / totals[own].max()).astype(int)
                found = self._bundle(np.array(found), [shares])
            prototypes += found
        return np.array(prototypes)

    def missed(self, prototypes: np.ndarray) -> np.ndarray:
        """Mark the training rows that these prototypes put in a wrong class."""
        row = self.encoder.new_circuit().input(ROW)
        choose = self.runner.load(add_choice(row, self.dataset.classes, masked(prototypes)))
        winners = np.empty_like(self.dataset.train.truth)
        for block, vectors in self._encoded():
            winners[np.concatenate(block)] = choose({ROW: masked(vectors)}).winners[CLASS]
        return winners != self.dataset.train.truth

    def _encoded(self) -> Iterator[tuple[list[np.ndarray], np.ndarray]]:
        self.store.seek(0)
        for block in self.blocks:
            vectors = np.load(self.store)
            yield block, vectors
            self.advance(len(vectors))

    def _bundle(self, vectors: np.ndarray, weights: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Bundle consecutive runs of vectors, one run for each array of weights, in one circuit."""
        circuit = self.encoder.new_circuit()
        inputs = {f"row {number}": masked(vector) for number, vector in enumerate(vectors)}
        signals = map(circuit.input, inputs)
        for number, factors in enumerate(weights):
            operands = [next(signals) for _ in factors]
            circuit.output(f"bundle {number}", bundle(operands, weights=factors.tolist()))
        outputs = self.runner.load(circuit)(inputs).outputs
        return [outputs[name][0] for name in circuit.outputs]


def _blocks(truth: np.ndarray, classes: int) -> list[list[np.ndarray]]:
    """Split each class into equal parts that fit one bundle, and pack the parts into blocks."""
    blocks: list[list[np.ndarray]] = []
    room = 0
    for owner in range(classes):
        rows = np.flatnonzero(truth == owner)
        for part in np.array_split(rows, -(-len(rows) // ROWS_PER_BUNDLE)):
            if len(part) > room:
                blocks.append([])
                room = ROWS_PER_BUNDLE
            blocks[-1].append(part)
            room -= len(part)
    return blocks

"""A trained classifier: its circuit, and the test rows as inputs to it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from qfhrr_snn.algebra.tables import DEFAULT_ALPHA
from qfhrr_snn.circuit.circuit import Circuit
from qfhrr_snn.classification.dataset import Dataset
from qfhrr_snn.classification.encoding import Encoder
from qfhrr_snn.classification.perceptron import FhrrRule, Rule, SpikeRule
from qfhrr_snn.classification.prototypes import Prototypes, learn, no_progress, passes_over
from qfhrr_snn.classification.runners import SpikeRunner
from qfhrr_snn.classification.trained import TrainedClassifier
from qfhrr_snn.engines import check_engine
from qfhrr_snn.errors import BadValueError
from qfhrr_snn.limits import memory_guard


class Classifier(TrainedClassifier):
    """Prototypes learnt in spikes, with the rows that they came from. Make one with `train`.

    It can `predict`, `classify` and `save` as any `TrainedClassifier`.

    Args:
        dataset: The rows.
        encoder: Turns their cells into input vectors.
        passes: How many times the perceptron sees the training rows.
        training: Runs the circuits that make the prototypes.
        advance: Is told of progress. A copy or a pickle leaves it behind.

    Attributes:
        circuit: Has one input a column. Its outputs are "row", the bundle of the bound cells, and
            "class", a cleanup whose winner indexes `dataset.classes`.
        prototypes: Their `vectors`, as (classes, D) slots, and the `weights`, which say how often
            each training row was added to its class.
        training: Has the `mismatches` and the `cost` of the runs that made the prototypes.
    """

    def __init__(
        self,
        dataset: Dataset,
        encoder: Encoder,
        passes: int,
        training: SpikeRunner,
        advance: Callable[[int], object],
    ) -> None:
        self.dataset, self.passes, self.training = dataset, passes, training
        self._encoder, self._advance = encoder, advance
        self.prototypes = self._learnt(SpikeRule(encoder.like, len(dataset.classes), training))
        features = dataset.features or [column.name for column in dataset.columns]
        super().__init__(encoder, dataset.classes, self.prototypes.vectors, features, dataset.label)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_advance": no_progress}

    @cached_property
    @memory_guard
    def fhrr_circuit(self) -> Circuit:
        """The twin of `circuit`, trained the same way in complex FHRR, for `evaluate_fhrr`."""
        return self._encoder.circuit(self.dataset.classes, self._fhrr_vectors)

    @memory_guard
    def inputs(
        self, start: int = 0, stop: int | None = None, *, continuous: bool = False
    ) -> dict[str, np.ndarray]:
        """Encode test rows as inputs to `circuit`.

        Args:
            start: The first row.
            stop: The row after the last; by default the end.
            continuous: Give complex phasors, for `fhrr_circuit`, in place of slots.

        Returns:
            A (rows, D) array for each input. Missing cells are masked, or 0 if `continuous`.

        Raises:
            QfhrrError: The range holds no row, or more rows than fit in memory.
        """
        codes = self.dataset.test.codes[start:stop]
        if not len(codes):
            raise BadValueError(
                f"no test row lies from {start} to {stop}. There are {len(self.dataset.test):,}."
            )
        return self._encoder.inputs(codes, continuous)

    def blocks(self, *, continuous: bool = False) -> Iterator[dict[str, np.ndarray]]:
        """Encode all test rows in order, a block at a time, to keep memory flat.

        Args:
            continuous: Give complex phasors in place of slots.

        Returns:
            An iterator over what `inputs` gives for each block.
        """
        return self._encoder.blocks(self.dataset.test.codes, continuous)

    @memory_guard
    def fhrr_winners(self) -> np.ndarray:
        """Classify the test rows by the formulas of complex FHRR.

        Returns:
            (test rows,) indices into `dataset.classes`.
        """
        pairs, found = self._fhrr_vectors.view(np.float32), []
        for rows in self._encoder.fhrr_rows(self.dataset.test.codes):
            found.append((rows.view(np.float32) @ pairs.T).argmax(axis=1))
            self._advance(len(rows) * len(self.dataset.columns))
        return np.concatenate(found)

    @memory_guard
    def winners(self, runner: SpikeRunner) -> np.ndarray:
        """Classify the test rows.

        Args:
            runner: Runs the circuit in spikes, and checks it.

        Returns:
            (test rows,) indices into `dataset.classes`.
        """
        return self._winners(self.dataset.test.codes, runner, self._advance)

    @cached_property
    def _fhrr_vectors(self) -> np.ndarray:
        return self._learnt(FhrrRule(self._encoder.like, len(self.dataset.classes))).vectors

    def _learnt(self, rule: Rule) -> Prototypes:
        rows = self.dataset.train
        return learn(self._encoder, rule, rows.codes, rows.truth, self.passes, self._advance)


@memory_guard
def train(
    dataset: Dataset,
    dimensions: int = 1024,
    slots: int = 16,
    alpha: int = DEFAULT_ALPHA,
    seed: int = 0,
    engine: str = "event",
    *,
    passes: int | None = None,
    threads: int | None = None,
    advance: Callable[[int], object] = no_progress,
) -> Classifier:
    """Learn each class's prototype in spikes, by the perceptron rule.

    Args:
        dataset: The rows, from `load_dataset`.
        dimensions: D, the neurons in a signal.
        slots: K, the slots in a cycle.
        alpha: The scale of the cosine and sine tables.
        seed: Picks the symbols, whose continuous phases are the same at every K.
        engine: "event", "brian2", "brian2-cython" or "brian2-cpp".
        passes: How many times the perceptron sees the training rows, from 0 to 100. By default as
            many as show it 6,000 rows, and at most 10. With 0, a prototype is its class's bundle.
        threads: The most threads for the engine; by default all cores.
        advance: Is called with the number of vectors that each block fed in.

    Returns:
        The classifier.

    Raises:
        QfhrrError: A size is out of range, the engine is unknown, or memory does not suffice.
    """
    if not isinstance(dataset, Dataset):
        raise BadValueError(f"expected a Dataset, not {dataset!r:.60}. Make one with load_dataset.")
    encoder = Encoder(dataset.columns, Circuit(dimensions, slots, alpha, seed))
    passes = passes_over(len(dataset.train), passes)
    return Classifier(dataset, encoder, passes, SpikeRunner(check_engine(engine), threads), advance)

"""A trained classifier: its circuit, and the test rows as inputs to it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from qfhrr_snn.algebra.tables import DEFAULT_ALPHA
from qfhrr_snn.circuit.circuit import Circuit
from qfhrr_snn.classification.dataset import Dataset
from qfhrr_snn.classification.encoding import CLASS, ROW, Encoder, add_choice
from qfhrr_snn.classification.prototypes import DEFAULT_PASSES, Prototypes, learn
from qfhrr_snn.classification.runners import FhrrRunner, Runner, SpikeRunner, masked
from qfhrr_snn.engines import check_engine
from qfhrr_snn.errors import BadValueError
from qfhrr_snn.limits import memory_guard, whole_number

MAX_PASSES = 100


def _no_progress(_: int) -> None:
    pass


class Classifier:
    """Prototypes learnt in spikes, and the circuit that uses them. Make one with `train`.

    Args:
        dataset: The rows.
        encoder: Turns their cells into input vectors.
        passes: How many times missed rows gain weight.
        training: Runs the circuits that make the prototypes.
        advance: Is told of progress. A copy or a pickle leaves it behind.

    Attributes:
        circuit: Has one input a column. Its outputs are "row", the bundle of the bound cells, and
            "class", a cleanup whose winner indexes `dataset.classes`.
        prototypes: Their `vectors`, as (classes, D) slots, and the training rows' `weights`.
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
        self.prototypes = learn(dataset, encoder, training, passes, advance)
        self.circuit = self._circuit(self.prototypes)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_advance": _no_progress}

    @cached_property
    @memory_guard
    def fhrr_circuit(self) -> Circuit:
        """The twin of `circuit`, trained the same way in complex FHRR, for `evaluate_fhrr`."""
        runner = FhrrRunner()
        return self._circuit(learn(self.dataset, self._encoder, runner, self.passes, self._advance))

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

    def fhrr_winners(self) -> np.ndarray:
        """Classify the test rows by the formulas of complex FHRR.

        Returns:
            (test rows,) indices into `dataset.classes`.
        """
        return self.winners(FhrrRunner())

    @memory_guard
    def winners(self, runner: Runner) -> np.ndarray:
        """Classify the test rows.

        Args:
            runner: Runs the circuit, in spikes or in complex FHRR.

        Returns:
            (test rows,) indices into `dataset.classes`.
        """
        choose = runner.load(self.fhrr_circuit if runner.continuous else self.circuit)
        found = []
        for inputs in self.blocks(continuous=runner.continuous):
            found.append(choose(inputs).winners[CLASS])
            self._advance(len(found[-1]) * len(inputs))
        return np.concatenate(found)

    def _circuit(self, prototypes: Prototypes) -> Circuit:
        row = self._encoder.row_circuit()[ROW]
        return add_choice(row, self.dataset.classes, masked(prototypes.vectors))


@memory_guard
def train(
    dataset: Dataset,
    dimensions: int = 1024,
    slots: int = 16,
    alpha: int = DEFAULT_ALPHA,
    seed: int = 0,
    engine: str = "event",
    *,
    passes: int = DEFAULT_PASSES,
    threads: int | None = None,
    advance: Callable[[int], object] = _no_progress,
) -> Classifier:
    """Learn each class's prototype in spikes, as a bundle of its training rows.

    Args:
        dataset: The rows, from `load_dataset`.
        dimensions: D, the neurons in a signal.
        slots: K, the slots in a cycle.
        alpha: The scale of the cosine and sine tables.
        seed: Picks the symbols, whose continuous phases are the same at every K.
        engine: "event", "brian2", "brian2-cython" or "brian2-cpp".
        passes: How many times the training rows that are still missed gain weight, from 0 to 100.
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
    passes = whole_number("passes", passes, 0, MAX_PASSES)
    return Classifier(dataset, encoder, passes, SpikeRunner(check_engine(engine), threads), advance)

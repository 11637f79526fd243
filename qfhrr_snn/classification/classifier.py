"""A trained classifier, which predicts new rows and can be saved, and training one on a dataset."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from qfhrr_snn.algebra.tables import DEFAULT_ALPHA
from qfhrr_snn.circuit.circuit import Circuit
from qfhrr_snn.classification.classifier_file import read_classifier, write_classifier
from qfhrr_snn.classification.columns import STEPS
from qfhrr_snn.classification.dataset import Dataset
from qfhrr_snn.classification.encoding import CLASS, Encoder
from qfhrr_snn.classification.frames import word
from qfhrr_snn.classification.on_chip import Fitting
from qfhrr_snn.classification.perceptron import FhrrRule, Rule, SpikeRule
from qfhrr_snn.classification.prediction import Prediction
from qfhrr_snn.classification.prototypes import Prototypes, learn, no_progress, passes_over
from qfhrr_snn.classification.rows import Rows, new_rows
from qfhrr_snn.classification.spike_runner import SpikeRunner
from qfhrr_snn.errors import BadValueError, counted
from qfhrr_snn.files.atomic import StrPath
from qfhrr_snn.files.reading import takes_reading
from qfhrr_snn.hardware.chips import Chip
from qfhrr_snn.limits import memory_guard
from qfhrr_snn.progress import progress_bar

_MADE_UP_ROWS = 4


class TrainedClassifier:
    """Prototypes and the circuit that uses them. Get one from `train` or `load_classifier`.

    Args:
        encoder: Turns cells into input vectors.
        classes: The classes, in the order that winners index.
        vectors: The prototypes, as (classes, D) slots with -1 for silence.
        features: The names of the columns in training, unused ones included, without the label.
            Those of an array are "1", "2", ...
        label: The name of the column of classes, if it had one.

    Attributes:
        circuit: Has one input a column. Its outputs are "row", the bundle of the bound cells, and
            "class", a cleanup whose winner indexes `classes`.
    """

    def __init__(
        self,
        encoder: Encoder,
        classes: Sequence[Any],
        vectors: np.ndarray,
        features: Sequence[str],
        label: str | None,
    ) -> None:
        self._encoder, self._vectors = encoder, vectors
        self.classes, self.features, self.label = tuple(classes), tuple(features), label
        self._words = tuple(map(word, classes))
        self.circuit = encoder.circuit(self._words, vectors)

    @takes_reading
    def predict(self, rows: Any, *, engine: str = "event", **reading: Any) -> np.ndarray:
        """Return the class that the spikes choose for each row.

        Args:
            rows: As for `classify`.
            engine: As for `classify`.
            **reading: As for `classify`.

        Returns:
            (rows,) values from `classes`.

        Raises:
            QfhrrError: `classify` refuses the rows, or the spikes differ from the reference.
        """
        return np.array(self.classes)[self.classify(rows, engine=engine, **reading)._sure_winners()]

    @memory_guard
    @takes_reading
    def classify(
        self,
        rows: Any,
        *,
        engine: str = "event",
        chip: Chip | StrPath | None = None,
        lean: bool = False,
        chips: int | None = None,
        progress: bool = False,
        **reading: Any,
    ) -> Prediction:
        """Classify rows in spikes, check every signal, and score the rows that have a label.

        Args:
            rows: A table's file or a DataFrame, whose columns are found by name, or a (rows,
                features) array in the order of `features`. NaN and None are missing values.
            engine: "event", "brian2", "brian2-cython" or "brian2-cpp".
            chip: A `Chip`, a shipped chip's name or a chip file. The rows are then also simulated
                on the network that is fitted to it, with its arithmetic.
            lean: Fit it with lean bundles, as for `lower`.
            chips: The most chips to use. By default it is the chip's `chips_per_system`.
            progress: Show a bar on stderr if the work is long.
            **reading: A file's `encoding`, `delimiter`, `decimal`, `header` and `sheet`, as for
                `read_table`.

        Returns:
            The predictions, their accuracy, the check and the cost.

        Raises:
            QfhrrError: A column is missing, one of numbers has a word, or the classifier does not
                fit the chip.
        """
        testing, fitting = SpikeRunner(engine), Fitting(chip, lean, chips)
        found, counts = self._read(rows, reading)
        with progress_bar("predict", found.codes.size, progress) as bar:
            winners = self._winners(found.codes, testing, bar.update)
        fitted = fitting.run(self.circuit, self._encoder, found, progress)
        return Prediction(self.circuit, self._words, found, counts, testing, winners, fitted)

    @memory_guard
    @takes_reading
    def encode(self, rows: Any, **reading: Any) -> dict[str, np.ndarray]:
        """Turn rows into inputs to `circuit`, for `simulate`, `sweep`, `map_network` or `export`.

        Args:
            rows: As for `classify`.
            **reading: As for `classify`.

        Returns:
            (rows, D) slots for each input, masked where a cell is missing.

        Raises:
            QfhrrError: A column is missing, one of numbers has a word, or memory does not suffice.
        """
        return self._encoder.inputs(self._read(rows, reading)[0].codes, False)

    def circuit_with_samples(self) -> Circuit:
        """Make a copy of `circuit` that runs, maps and exports with no inputs given.

        Returns:
            The copy. Its own samples are four made-up rows, whose cells go from each column's
            lowest value or first category to its highest or last.
        """
        tops = [len(c.categories) - 1 if c.categories else STEPS for c in self._encoder.columns]
        codes = np.outer(np.arange(_MADE_UP_ROWS), tops) // (_MADE_UP_ROWS - 1)
        circuit = self.circuit.resized()
        circuit.samples |= {k: list(v) for k, v in self._encoder.inputs(codes, False).items()}
        return circuit

    @memory_guard
    def save(self, path: StrPath) -> None:
        """Write the classifier for `load_classifier`, atomically and without pickle.

        The file has the prototypes, and each column's categories or distinct training numbers.

        Args:
            path: The file, whose name ends in .npz.

        Raises:
            QfhrrError: The file cannot be written, or a class is neither a string nor a number.
        """
        write_classifier(
            path, (self._encoder, self.classes, self._vectors, self.features, self.label)
        )

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__}: {len(self.classes):,} classes from "
            f"{counted(len(self._encoder.columns), 'column')}, D = {self.circuit.dimensions}, "
            f"K = {self.circuit.slots}>"
        )

    def _winners(
        self, codes: np.ndarray, runner: SpikeRunner, advance: Callable[[int], object]
    ) -> np.ndarray:
        found = []
        for run in runner.each(self.circuit, self._encoder.blocks(codes, False)):
            found.append(run.winners[CLASS])
            advance(run.samples * len(run.inputs))
        return np.concatenate(found)

    def _read(self, rows: Any, reading: dict[str, Any]) -> tuple[Rows, dict[str, int]]:
        columns = self._encoder.columns
        return new_rows(rows, reading, columns, self.features, self.label, self._words)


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
    return Classifier(dataset, encoder, passes, SpikeRunner(engine, threads), advance)


@memory_guard
def load_classifier(path: StrPath) -> TrainedClassifier:
    """Read a saved classifier. Loading never runs code from the file.

    Args:
        path: A file from `classify --save`, or from the `save` of a classifier or an estimator.

    Returns:
        The classifier, with `predict`, `classify` and its `circuit`.

    Raises:
        QfhrrError: The file is missing, damaged, no classifier, or of a later format version.

    Example:
        >>> import pathlib, tempfile
        >>> import qfhrr_snn as qs
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     table, file = pathlib.Path(folder, "sizes.csv"), pathlib.Path(folder, "sizes.npz")
        ...     _ = table.write_text("size,kind\\n1,low\\n2,low\\n8,high\\n9,high\\n")
        ...     _ = qs.classify(table, "kind", test=table, save=file)
        ...     load_classifier(file).predict([[0], [12]]).tolist()
        ['low', 'high']
    """
    return TrainedClassifier(*read_classifier(path))

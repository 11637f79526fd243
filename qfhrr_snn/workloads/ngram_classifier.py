"""What the text and series classifiers share: n-grams into an accumulator, and then a cleanup.

A sequence is kept as (steps, inputs) codes, each a place in the classifier's alphabet or -1 for a
missing value. Its first row is missing, so that no n-gram reaches back into the sequence before.
"""

from __future__ import annotations

import inspect
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from numbers import Real
from typing import Any, Self

import numpy as np

from qfhrr_snn.algebra.values import is_missing
from qfhrr_snn.circuit.circuit import Circuit
from qfhrr_snn.circuit.symbols import drawn_angles
from qfhrr_snn.engines import check_engine
from qfhrr_snn.errors import BadValueError, QfhrrError, counted, unknown, warn
from qfhrr_snn.graph import Signal
from qfhrr_snn.limits import MAX_REACH, memory_guard, usable_cores, whole_number
from qfhrr_snn.network import SILENT
from qfhrr_snn.operations.accumulate import accumulate
from qfhrr_snn.operations.cleanup import cleanup
from qfhrr_snn.operations.permute import permute
from qfhrr_snn.operations.previous import previous
from qfhrr_snn.operations.similarity import similarity
from qfhrr_snn.simulation.run import Run
from qfhrr_snn.threads import shared_out
from qfhrr_snn.workloads.user_data import checked_run, label, real_numbers

_LONGEST_GRAM = 64
_VALUES_IN_A_BATCH = 2**24  # short sequences share a run until it records this many values
_VALUES_IN_A_PIECE = 2**27  # a longer sequence is summed in pieces, to bound the record
_RUNS_AT_ONCE = 4  # an accumulator keeps a run to one thread, and each run has its own record
_SHOWN_CLASSES, _SHOWN_STEPS = 3, 32  # of the training data, in the trained circuit's own samples


class NgramClassifier(ABC):
    """A classifier of sequences, with scikit-learn's conventions."""

    n: int
    dimensions: int
    slots: int
    alpha: int
    seed: int
    engine: str

    _noun: str  # what one sequence is called in messages
    _inputs: list[str]
    _alphabet: list[str]

    @memory_guard
    def fit(self, X: Iterable[Any], y: Iterable[Any]) -> Self:
        """Learn each class's prototype: what the accumulator fires after all its sequences.

        Args:
            X: The training sequences.
            y: A label for each: strings, numbers or booleans.

        Returns:
            The classifier, trained anew. After a refusal it is as it was.

        Raises:
            ValueError: If a setting or a sequence is wrong, a label is missing, the numbers of
                sequences and labels differ, or a class has no n-gram.
            QfhrrError: If the spikes differ from the integer reference.
        """
        trained = type(self)(**self.get_params())
        trained._train(X, y)
        vars(self).update(vars(trained))
        return self

    @memory_guard
    def predict(self, X: Iterable[Any]) -> np.ndarray:
        """Stream sequences through `circuit_`, and read the winner at the end of each.

        Args:
            X: The sequences.

        Returns:
            (sequences,) labels from `classes_`.

        Raises:
            ValueError: If a sequence is wrong.
            QfhrrError: If the classifier is not trained, or the spikes differ from the reference.

        Warns:
            QfhrrWarning: If a sequence has no n-gram to go by. It gets the commonest class.
        """
        sequences = self._asked(X)
        if blank := [place for place, each in enumerate(sequences) if not self._has_gram(each)]:
            warn(
                f"in {len(blank):,} of {len(sequences):,} answers, the first for X[{blank[0]}], "
                f"the commonest class is only a guess: the {self._noun} is empty, or too much of "
                "it is missing or was not seen in training. Leave it out, or train on more."
            )
        fits = np.array([len(each) <= self._longest() for each in sequences], bool)
        winners = np.zeros(len(sequences), int)
        short = [each for each, whole in zip(sequences, fits, strict=True) if whole]
        winners[fits] = self._finals(self.circuit_, short, lambda run: run.winners["label"])
        if not fits.all():
            sums = self._sums([sequences[place] for place in np.flatnonzero(~fits)])
            judge = self._blank()
            self._add_cleanup(judge, judge.input("sum"))
            winners[~fits] = checked_run(judge, {"sum": sums}, self.engine).winners["label"]
        return self.classes_[self._order[winners]]

    def score(self, X: Iterable[Any], y: Iterable[Any], sample_weight: Any = None) -> float:
        """Measure the accuracy of `predict`.

        Args:
            X: The sequences.
            y: Their right labels.
            sample_weight: (sequences,) weights. By default all count alike.

        Returns:
            The share of right answers, from 0 to 1.

        Raises:
            ValueError: As `predict` does, or if labels or weights are not one a sequence.
            QfhrrError: If the classifier is not trained, or the spikes differ from the reference.
        """
        found = self.predict(X).tolist()
        right = [a == b for a, b in zip(found, _labels(y, len(found)).tolist(), strict=True)]
        weights = real_numbers(
            np.ones(len(right)) if sample_weight is None else sample_weight, "sample_weight"
        )
        if weights.shape != (len(right),) or weights.sum() <= 0:
            raise BadValueError(
                "sample_weight must have one number for each sequence, and a sum above 0."
            )
        return float(np.average(right, weights=weights))

    @memory_guard
    def encode(self, X: Iterable[Any]) -> dict[str, list[str | None]]:
        """Turn sequences into one stream of inputs for `circuit_`.

        Args:
            X: The sequences.

        Returns:
            For each input, a symbol's name or None for each sample. Each sequence opens with a
            sample in which `mark` is "start" and the rest are missing.

        Raises:
            ValueError: If a sequence is wrong, or there is none.
            QfhrrError: If the classifier is not trained.
        """
        if not (sequences := self._asked(X)):
            raise BadValueError(f"X is empty. Give at least one {self._noun}.")
        return self._stream(sequences)

    def last_samples(self, X: Iterable[Any]) -> np.ndarray:
        """Find where each sequence ends in the stream that `encode` makes.

        Args:
            X: The sequences.

        Returns:
            (sequences,) numbers of samples, in which the output `label` has their answers.

        Raises:
            ValueError: If a sequence is wrong.
            QfhrrError: If the classifier is not trained.
        """
        return _ends(self._asked(X))

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the settings, as scikit-learn's tools ask for them.

        Args:
            deep: Makes no difference, since no setting is an estimator.

        Returns:
            The constructor's arguments by name.
        """
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    def set_params(self, **settings: Any) -> Self:
        """Change settings. `engine` counts at once, and the others from the next `fit`.

        Args:
            **settings: Any of the constructor's arguments.

        Returns:
            The classifier.

        Raises:
            ValueError: If a name is not among them.
        """
        for name in settings.keys() - self.get_params().keys():
            raise unknown("setting", name, self.get_params())
        vars(self).update(settings)
        return self

    def __sklearn_tags__(self) -> Any:
        from sklearn import utils  # only scikit-learn itself asks for these

        return utils.Tags(
            estimator_type="classifier",
            target_tags=utils.TargetTags(required=True),
            classifier_tags=utils.ClassifierTags(),
            input_tags=utils.InputTags(two_d_array=False, allow_nan=True),
        )

    def __repr__(self) -> str:
        defaults = inspect.signature(type(self)).parameters
        changed = [f"{k}={v!r}" for k, v in self.get_params().items() if v != defaults[k].default]
        return f"{type(self).__name__}({', '.join(changed)})"

    @abstractmethod
    def _learn_alphabet(self, items: list[Any], circuit: Circuit) -> Signal:
        """Set `_inputs` and `_alphabet`, declare them, and return a step's vector."""

    @abstractmethod
    def _codes(self, items: list[Any]) -> Iterable[np.ndarray]:
        """Return each sequence's (steps, inputs) codes."""

    def _train(self, X: Iterable[Any], y: Iterable[Any]) -> None:
        self._n = whole_number("n", self.n, 1, _LONGEST_GRAM)
        check_engine(self.engine)
        circuit = Circuit(self.dimensions, self.slots, self.alpha, self.seed)
        items = self._items(X)
        self.classes_, numbers = np.unique(_labels(y, len(items)), return_inverse=True)
        self._order = np.argsort(-np.bincount(numbers), kind="stable")  # a tie goes to the first

        gram = step = self._learn_alphabet(items, circuit)
        for age in range(1, self._n):
            step = previous(step)
            gram = gram * permute(step, age)
        start = similarity(circuit.input("mark"), fixed_symbol(circuit, "start")) > 0.5
        circuit.signal("sum", accumulate(gram, reset=start))
        self._encoder = circuit.resized()
        self._encoder.output("sum", self._encoder["sum"])

        sequences = self._sequences(items)
        members = [np.flatnonzero(numbers == number) for number in self._order]
        joined = [np.concatenate([sequences[place] for place in each]) for each in members]
        names = [f"class {label(each)}" for each in self.classes_[self._order].tolist()]
        for name, count in Counter(names).items():
            if count > 1:
                raise BadValueError(f"{name} is spelt in {count} ways in y. Use one spelling.")
        for name, codes in zip(names, joined, strict=True):
            if not self._has_gram(codes):
                raise BadValueError(
                    f"{name} has nothing to learn from: no {self._noun} of it has "
                    f"{counted(self._n, 'value')} in a row. Give it one, or leave the class out."
                )
        self._prototypes = dict(zip(names, self._sums(joined), strict=True))

        self._add_cleanup(circuit, circuit["sum"])
        self.circuit_ = circuit
        circuit.description = f"A {self._noun} classifier of {self._n}-grams"
        shown = [sequences[each[0]][: 1 + _SHOWN_STEPS] for each in members[:_SHOWN_CLASSES]]
        for name, row in self._stream(shown).items():
            circuit.samples[name] = [each and circuit[each] for each in row]

    def _add_cleanup(self, circuit: Circuit, query: Signal) -> None:
        book = [circuit.symbol(name, vector) for name, vector in self._prototypes.items()]
        circuit.output("label", cleanup(query, book))

    def _blank(self) -> Circuit:
        """Return an empty circuit of the sizes that were trained at."""
        return Circuit(self._encoder.dimensions, self._encoder.slots, self._encoder.alpha)

    def _items(self, X: Iterable[Any]) -> list[Any]:
        if isinstance(X, str | bytes | Mapping) or not isinstance(X, Iterable):
            raise BadValueError(
                f"X must be a list, not a {type(X).__name__}. For one {self._noun}, "
                f"give [{self._noun}]."
            )
        if hasattr(X, "columns"):
            raise BadValueError(
                f"X is a table, and a list is needed. Give a column of it with a {self._noun} in "
                "each cell, or its values as a list."
            )
        return list(X)

    def _asked(self, X: Iterable[Any]) -> list[np.ndarray]:
        if not hasattr(self, "circuit_"):
            raise QfhrrError(f"this {type(self).__name__} is not trained. Call fit(X, y) first.")
        return self._sequences(self._items(X))

    def _sequences(self, items: list[Any]) -> list[np.ndarray]:
        return [self._opened(codes) for codes in self._codes(items)]

    def _opened(self, codes: np.ndarray) -> np.ndarray:
        return np.concatenate([np.full((1, len(self._inputs)), SILENT), codes], dtype=np.int32)

    def _has_gram(self, codes: np.ndarray) -> bool:
        gaps = np.flatnonzero((codes == SILENT).all(axis=1))
        return bool(np.diff(gaps, append=len(codes)).max() > self._n)

    def _stream(self, sequences: Sequence[np.ndarray]) -> dict[str, list[str | None]]:
        codes, names = np.concatenate(sequences), np.array([*self._alphabet, None], object)
        marks: list[str | None] = [None] * len(codes)
        for first in (0, *(_ends(sequences)[:-1] + 1)):
            marks[first] = "start"
        return {**dict(zip(self._inputs, names[codes.T].tolist(), strict=True)), "mark": marks}

    def _longest(self) -> int:
        """Return the most samples in a run: the record stays small, and no sum can overflow."""
        room = max(_VALUES_IN_A_PIECE // self._encoder.dimensions, 2 * self._n)
        return min(room, MAX_REACH // self._encoder.alpha)

    def _finals(
        self, circuit: Circuit, sequences: list[np.ndarray], read: Callable[[Run], np.ndarray]
    ) -> list[np.ndarray]:
        """Run sequences through a circuit, and return what `read` finds at the end of each."""
        network = circuit.compile()

        def finals(batch: list[np.ndarray]) -> np.ndarray:
            run = checked_run(network, self._stream(batch), self.engine, record=["sum"])
            return read(run)[_ends(batch)]

        room = min(_VALUES_IN_A_BATCH // circuit.dimensions, self._longest())
        threads = min(usable_cores(), _RUNS_AT_ONCE) if self.engine == "event" else 1
        parts = shared_out(finals, list(_batches(sequences, room)), threads)
        return [final for part in parts for final in part]

    def _sums(self, sequences: list[np.ndarray]) -> np.ndarray:
        """Return the (sequences, D) slots that the accumulator fires at the end of each."""
        pieces = [self._pieces(codes) for codes in sequences]
        flat = [piece for each in pieces for piece in each]
        found = iter(self._finals(self._encoder, flat, lambda run: run.outputs["sum"]))
        sums = [self._merged([next(found) for _ in each]) for each in pieces]
        return np.ma.masked_equal(sums, SILENT)

    def _pieces(self, codes: np.ndarray) -> list[np.ndarray]:
        """Cut a sequence that is too long for a run into equal parts, with each n-gram in one."""
        if len(codes) <= self._longest():
            return [codes]
        grams = len(codes) - self._n + 1
        step = -(-grams // -(-grams // (self._longest() - self._n)))
        return [self._opened(codes[at : at + step + self._n - 1]) for at in range(0, grams, step)]

    def _merged(self, sums: list[np.ndarray]) -> np.ndarray:
        if len(sums) == 1:
            return sums[0]
        circuit = self._blank()
        circuit.output("sum", accumulate(circuit.input("piece")))
        run = checked_run(circuit, {"piece": np.ma.masked_equal(sums, SILENT)}, self.engine)
        return run.outputs["sum"][-1]


def fixed_symbol(circuit: Circuit, name: str) -> Signal:
    """Draw a symbol and store its vector, so that a sweep's other seeds do not redraw it."""
    return circuit.symbol(name, np.exp(1j * drawn_angles(circuit.seed, name, circuit.dimensions)))


def _labels(y: Iterable[Any], count: int) -> np.ndarray:
    if isinstance(y, str | bytes | Mapping) or not isinstance(y, Iterable):
        raise BadValueError(f"y must be a list of labels, not a {type(y).__name__}.")
    labels = list(np.asarray(y) if hasattr(y, "columns") else y)
    labels = [each.item() if getattr(each, "shape", ()) == (1,) else each for each in labels]
    if len(labels) != count or not count:
        raise BadValueError(
            f"X has {counted(count, 'sequence')} and y has {counted(len(labels), 'label')}. "
            "Give at least one sequence, and one label for each."
        )
    for place, each in enumerate(labels):
        if is_missing(each):
            raise BadValueError(f"y[{place}] is missing. Label that sequence, or leave it out.")
        text = isinstance(each, str)
        if text != isinstance(labels[0], str) or not (text or isinstance(each, Real | np.bool_)):
            raise BadValueError(
                f"y[{place}] is {each!r}. Give labels that are all strings or all numbers."
            )
    return np.array(labels)


def _ends(sequences: Sequence[np.ndarray]) -> np.ndarray:
    return np.cumsum([len(codes) for codes in sequences], dtype=int) - 1


def _batches(sequences: list[np.ndarray], room: int) -> Iterator[list[np.ndarray]]:
    batch: list[np.ndarray] = []
    used = 0
    for codes in sequences:
        if batch and used + len(codes) > room:
            yield batch
            batch, used = [], 0
        batch.append(codes)
        used += len(codes)
    if batch:
        yield batch

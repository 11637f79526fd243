"""The task that a classification table makes: train at each point's sizes, then classify."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from qfhrr_snn.circuit.circuit import Circuit
from qfhrr_snn.classification import Classifier, Dataset, load_dataset, train
from qfhrr_snn.classification.encoding import CLASS
from qfhrr_snn.classification.prototypes import check_passes
from qfhrr_snn.files.atomic import StrPath
from qfhrr_snn.reference.circuits import Evaluation
from qfhrr_snn.simulation.scoring import ideal_outputs
from qfhrr_snn.study.tasks import Batch, Trial, digest_of

_CELLS_PER_RUN = 2**26  # input values; more test rows than fit are run as several streams


class TableTask:
    """A seed picks the symbols and the held-out rows, as in `classify`.

    Training runs on whole phasor neurons. A point's substrate and faults apply to the test rows.
    """

    def __init__(
        self,
        table: StrPath,
        label: str,
        test: StrPath | None,
        seeds: list[int],
        samples: int | None,
        passes: int | None,
        reading: Mapping[str, Any],
    ) -> None:
        self.passes = check_passes(passes)
        self.datasets: dict[int, Dataset] = {}
        for seed in seeds:
            if test is None or not self.datasets:
                dataset = _thinned(load_dataset(table, label, test, seed=seed, **reading), samples)
            self.datasets[seed] = dataset
        self.has_answers = bool((dataset.test.labels != "").any())
        self._kept: dict[str, tuple[Any, Any]] = {}

    def digest(self) -> str:
        parts: list[Any] = ["perceptron", self.passes]  # no other rule's points may be mixed in
        for dataset in self.datasets.values():
            parts.append([dataset.classes, [(c.name, c.categories) for c in dataset.columns]])
            for rows in (dataset.train, dataset.test):
                parts += [rows.codes, rows.truth, rows.labels == ""]
        return digest_of(*parts)

    def vet(self, **sizes: int) -> None:
        Circuit(**sizes)

    def trial(self, engine: str, **sizes: Any) -> Trial:
        dataset = self.datasets[sizes["seed"]]

        learn = partial(train, dataset, engine=engine, passes=self.passes, threads=1, **sizes)
        classifier = self._latest("classifier", sizes, learn)
        twin = (sizes["seed"], sizes["dimensions"])
        ideal = self._latest("ideal", twin, partial(_ideal, classifier))
        truth = {CLASS: np.ma.MaskedArray(dataset.test.truth, dataset.test.labels == "")}
        mismatches = classifier.training.mismatches
        answers = int(truth[CLASS].count()) or len(dataset.test)
        return Trial(classifier.circuit, _blocks(classifier), ideal, truth, answers, mismatches)

    def _latest(self, kind: str, key: Any, make: Any) -> Any:
        """Keep the last thing of each kind, since neighbouring points share their training."""
        kept = self._kept.get(kind)
        if kept is None or kept[0] != key:
            kept = self._kept[kind] = key, make()
        return kept[1]


def _thinned(dataset: Dataset, samples: int | None) -> Dataset:
    """Keep so many test rows, evenly spaced, because tables are often sorted by class."""
    rows = dataset.test
    if samples is None or samples >= len(rows):
        return dataset
    keep = np.arange(samples) * len(rows) // samples
    fields = {name: getattr(rows, name)[keep] for name in ("lines", "codes", "labels", "truth")}
    return replace(dataset, test=replace(rows, **fields))


def _blocks(classifier: Classifier) -> Iterator[Batch]:
    rows, columns = classifier.dataset.test.codes.shape
    step = max(1, _CELLS_PER_RUN // (columns * classifier.circuit.dimensions))
    for start in range(0, rows, step):
        yield classifier.inputs(start, start + step), min(step, rows - start)


def _ideal(classifier: Classifier) -> Evaluation:
    circuit = classifier.fhrr_circuit
    parts = [ideal_outputs(circuit, inputs) for inputs in classifier.blocks(continuous=True)]
    return Evaluation(
        {name: np.concatenate([part.outputs[name] for part in parts]) for name in circuit.outputs},
        {CLASS: np.concatenate([part.winners[CLASS] for part in parts])},
    )

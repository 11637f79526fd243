"""The perceptron rule as a circuit, its twin in complex FHRR, and the average over its rounds."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from qfhrr_snn.algebra.rounding import nearest_slots
from qfhrr_snn.circuit.circuit import Circuit
from qfhrr_snn.circuit.inputs import SymbolRows
from qfhrr_snn.circuit.symbols import drawn_angles
from qfhrr_snn.classification.encoding import masked, unit
from qfhrr_snn.classification.spike_runner import Inputs, SpikeRunner
from qfhrr_snn.network import SILENT
from qfhrr_snn.operations.accumulate import accumulate
from qfhrr_snn.operations.cleanup import cleanup
from qfhrr_snn.operations.gate import gate
from qfhrr_snn.operations.previous import previous
from qfhrr_snn.operations.similarity import similarity
from qfhrr_snn.simulation.run import Run

ROUND = 512  # rows in one run. Even at the largest alpha, its sums stay within their limit.
START_WEIGHT = 8  # of the prototypes that a round starts from, in rows
MARGIN = 0.05  # of similarity, by which a row's own class must win
SNAPSHOT = 16  # rows between two readings of the prototypes
AVERAGED, MOST_AVERAGED = 0.7, 64  # the latest rounds that count: their share, and their number


def margin_angles(like: Circuit, classes: int) -> np.ndarray:
    """Return each class's tag, as (classes, MARGIN × D) angles."""
    size = max(1, round(MARGIN * like.dimensions))
    return np.array([drawn_angles(like.seed, f"tag:{k}", size) for k in range(classes)])


def learning_circuit(like: Circuit, classes: int, width: int) -> Circuit:
    """Return the circuit in which prototype k gains a row of class k, and loses one that k won.

    Of its `width` dimensions, a "row" uses the first D. The last are a flag for each class, and
    those between hold a tag. The "label" has its class's tag and flag, and "start k" gives
    prototype k its first value and its tag. So subtracting the label from the row handicaps the
    right class, which is the margin. A row's update lands in the next sample.
    """
    circuit = Circuit(width, like.slots, like.alpha, like.seed)
    zeros, places = np.zeros(width, int), np.arange(-width, 0) + classes
    flags = [
        circuit.symbol(f"flag {k}", np.ma.array(zeros, mask=places != k)) for k in range(classes)
    ]
    row, label = circuit.input("row"), circuit.input("label")
    won = circuit.state("won", circuit.symbol("nothing", np.ma.array(zeros, mask=True)))
    last_row, last_label = previous(row), previous(label)
    prototypes = []
    for k, flag in enumerate(flags):
        gained = gate(last_row, similarity(last_label, flag) > 0)
        lost = gate(last_row, similarity(won, flag) > 0)
        start = circuit.input(f"start {k}")
        prototypes.append(accumulate(start, gained, lost, weights=[START_WEIGHT, 1, -1]))
        circuit.output(f"prototype {k}", prototypes[-1])
    winner = cleanup(row - label, prototypes, values=flags)
    circuit.update(won, winner)
    circuit.output("winner", winner)
    circuit.output("last winner", won)
    return circuit


def _snapshots(rows: int) -> list[int]:
    """Return the numbers of rows after which a round's prototypes are read."""
    return [*range(SNAPSHOT, rows, SNAPSHOT), rows]


class SpikeRule:
    """Sums and learns in spikes. Vectors are int16 slots, with -1 for silence."""

    continuous = False

    def __init__(self, like: Circuit, classes: int, runner: SpikeRunner) -> None:
        self.like, self.classes, self.runner = like, classes, runner
        tags = nearest_slots(margin_angles(like, classes), like.slots)
        self._labels = np.full(
            (classes + 1, like.dimensions + tags.shape[1] + classes), SILENT, np.int16
        )
        self._labels[:-1, like.dimensions :] = np.hstack([tags, np.eye(classes, dtype=int) - 1])
        self._summers: dict[int, Callable[[Inputs], Run]] = {}

    def total(self, vectors: np.ndarray) -> np.ndarray:
        """Return the bundle over the first axis, from accumulators that take one at a time."""
        width = vectors[0].size
        if width not in self._summers:
            circuit = Circuit(width, self.like.slots, self.like.alpha)
            circuit.output("total", accumulate(circuit.input("vector")))
            self._summers[width] = self.runner.load(circuit)
        run = self._summers[width]({"vector": masked(vectors.reshape(-1, width))})
        return run.outputs["total"][-1].reshape(vectors.shape[1:]).copy()

    def round(
        self, start: np.ndarray, rows: np.ndarray, truth: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Learn rows. Return (snapshots, classes, D) prototypes, and the winner of each row."""
        (count, size), width = rows.shape, self._labels.shape[1]
        wide = np.full((count + 1, width), SILENT, np.int16)  # a last sample, for the last update
        wide[:-1, :size] = rows
        once = np.full(count + 1, SILENT, np.int32)
        once[0] = 0
        inputs: dict = {
            "row": SymbolRows(wide, np.arange(count + 1, dtype=np.int32)),
            "label": SymbolRows(self._labels, np.append(truth, SILENT).astype(np.int32)),
        }
        for k, prototype in enumerate(start):
            table = self._labels[[k, -1]]
            table[0, :size], table[0, -self.classes :] = prototype, SILENT
            inputs[f"start {k}"] = SymbolRows(table, once)
        run, read = self._learner(inputs), _snapshots(count)
        seen = [run.outputs[f"prototype {k}"][read, :size] for k in range(self.classes)]
        return np.stack(seen, axis=1), run.winners["winner"][:-1]

    @cached_property
    def _learner(self) -> Callable[[Inputs], Run]:
        circuit = learning_circuit(self.like, self.classes, self._labels.shape[1])
        return self.runner.load(circuit, record="outputs")


class FhrrRule:
    """Does what `SpikeRule` does by the formulas, on complex64 phasors with 0 for silence."""

    continuous = True

    def __init__(self, like: Circuit, classes: int) -> None:
        tags = np.exp(1j * margin_angles(like, classes))
        self.classes, self._handicaps = classes, (tags @ tags.conj().T).real

    def total(self, vectors: np.ndarray) -> np.ndarray:
        return unit(vectors.sum(axis=0))

    def round(
        self, start: np.ndarray, rows: np.ndarray, truth: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        sums, prototypes, read = START_WEIGHT * start, start.copy(), set(_snapshots(len(rows)))
        pairs, seen, winners = prototypes.view(np.float32), [], []
        for row, own in zip(rows, truth.tolist(), strict=True):
            winners.append(winner := (pairs @ row.view(np.float32) - self._handicaps[own]).argmax())
            if winner != own:
                sums[own] += row
                sums[winner] -= row
                prototypes[own], prototypes[winner] = unit(sums[own]), unit(sums[winner])
            if len(winners) in read:
                seen.append(prototypes.copy())
        return np.array(seen), np.array(winners)


Rule = SpikeRule | FhrrRule


class Perceptron:
    """What learning from a stream of rows has reached.

    Only spikes leave a run, and not the accumulators' sums. So each round starts from the last
    one's prototypes, and the rows of an unfinished round are kept, to be run again with the next.
    """

    def __init__(self, start: np.ndarray) -> None:
        self._start, self._rounds = start, 0
        self._rows, self._truth = start[:0], np.zeros(0, np.int32)
        self._means: list[np.ndarray] = []  # of the latest rounds, an unfinished one included

    def learn(self, rule: Rule, rows: np.ndarray, truth: np.ndarray) -> np.ndarray:
        """Learn rows in order, and return whether each one changed the prototypes."""
        known = len(self._rows)
        rows, truth = np.concatenate([self._rows, rows]), np.concatenate([self._truth, truth])
        start, rounds, changed = self._start, self._rounds, []
        means = self._means[: len(self._means) - bool(known)]
        for first in range(0, len(rows), ROUND):
            part = slice(first, first + ROUND)
            seen, winners = rule.round(start, rows[part], truth[part])
            means = [*means[-MOST_AVERAGED:], rule.total(seen)]
            changed.append(winners != truth[part])
            if len(winners) == ROUND:
                start, rounds = seen[-1].copy(), rounds + 1
        left = slice(len(rows) // ROUND * ROUND, None)
        self._start, self._rounds, self._means = start, rounds, means
        self._rows, self._truth = rows[left].copy(), truth[left].copy()
        return np.concatenate(changed)[known:]

    def prototypes(self, rule: Rule) -> np.ndarray:
        """Return the (classes, D) bundle of the prototypes over the latest rounds."""
        if not self._means:
            return self._start
        rounds = self._rounds + bool(len(self._rows))
        return rule.total(np.array(self._means[-min(round(AVERAGED * rounds), MOST_AVERAGED) :]))

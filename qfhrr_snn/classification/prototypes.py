"""Learning each class's prototype: encode the rows once, bundle them, and make the passes."""

from __future__ import annotations

import contextlib
import itertools
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qfhrr_snn.circuit.symbols import drawn_angles
from qfhrr_snn.classification.encoding import ROW, Encoder
from qfhrr_snn.classification.perceptron import ROUND, Perceptron, Rule, SpikeRule
from qfhrr_snn.errors import QfhrrError
from qfhrr_snn.limits import require_memory, whole_number
from qfhrr_snn.network import SILENT

MAX_PASSES = 100
ROWS_PER_BUNDLE = 1000
_ENOUGH_ROWS, _MOST_PASSES = 6000, 10  # by default, passes go on until either is reached
_ROWS_IN_MEMORY = 2**25  # bytes of encoded rows, past which they wait in a temporary file


@dataclass(frozen=True)
class Prototypes:
    """One vector a class, how often each row was added to its class, and the last pass."""

    vectors: np.ndarray
    weights: np.ndarray
    best_pass: int
    perceptron: Perceptron = field(repr=False, compare=False)


def no_progress(_: int) -> None:
    pass


def check_passes(passes: Any) -> int | None:
    return None if passes is None else whole_number("passes", passes, 0, MAX_PASSES)


def passes_over(rows: int, passes: Any) -> int:
    """Return the passes that were asked for, or else the default for so many rows."""
    asked = check_passes(passes)
    return min(_MOST_PASSES, -(-_ENOUGH_ROWS // rows)) if asked is None else asked


def work(rows: int, columns: int, classes: int, passes: int) -> int:
    """Return the vectors that learning feeds to circuits, which is the unit of its progress."""
    return rows * (columns + 1 + passes * (classes + 2))


def learn(
    encoder: Encoder,
    rule: Rule,
    codes: np.ndarray,
    truth: np.ndarray,
    passes: int,
    advance: Callable[[int], object] = no_progress,
    earlier: Perceptron | None = None,
) -> Prototypes:
    """Show the perceptron the rows `passes` times, shuffled anew each time.

    It starts from the bundle of each class's rows, unless an `earlier` one goes on.
    """
    count = len(truth)
    needed = 48 * (min(count, ROWS_PER_BUNDLE) + len(encoder.columns) + rule.classes)
    needed += 4 * min(passes * count, ROUND) * rule.classes
    require_memory(needed * encoder.dimensions, "training", "Lower D.")
    weights = np.ones(count, np.int64)
    with _kept(_encoded(encoder, rule, codes, advance), count) as rows:
        perceptron = earlier or Perceptron(_class_bundles(rule, rows, truth, advance))
        order = itertools.chain.from_iterable(
            np.argsort(drawn_angles(encoder.like.seed, f"pass {number}", count), kind="stable")
            for number in range(passes)
        )
        while len(part := np.fromiter(itertools.islice(order, ROUND), np.intp)):
            np.add.at(weights, part, perceptron.learn(rule, rows[part], truth[part]))
            advance(len(part) * (rule.classes + 2))
    return Prototypes(perceptron.prototypes(rule), weights, passes, perceptron)


def _encoded(
    encoder: Encoder, rule: Rule, codes: np.ndarray, advance: Callable[[int], object]
) -> Iterator[np.ndarray]:
    """Yield the rows' vectors, a block at a time."""
    if isinstance(rule, SpikeRule):
        runs = rule.runner.each(encoder.row_circuit(), encoder.blocks(codes, False))
        blocks: Iterable = (run.outputs[ROW] for run in runs)
    else:
        blocks = encoder.fhrr_rows(codes)
    for block in blocks:
        yield block
        advance(len(block) * len(encoder.columns))


@contextlib.contextmanager
def _kept(blocks: Iterator[np.ndarray], count: int) -> Iterator[np.ndarray]:
    """Yield the blocks' `count` rows as one array, which is a temporary file if it is large."""
    first = next(blocks)
    if count * first[0].nbytes <= _ROWS_IN_MEMORY:
        yield np.concatenate([first, *(block.copy() for block in blocks)])
        return
    with contextlib.ExitStack() as stack:
        try:
            store = stack.enter_context(tempfile.TemporaryFile())
            for block in itertools.chain([first], blocks):
                store.write(np.ascontiguousarray(block).data)
            store.flush()
        except OSError as error:
            raise QfhrrError(
                f"cannot keep the encoded rows in {tempfile.gettempdir()}: {error}. "
                "Free some space there, or set TMPDIR to another folder."
            ) from error
        yield np.asarray(np.memmap(store, first.dtype, "r", shape=(count, first.shape[1])))


def _class_bundles(
    rule: Rule, rows: np.ndarray, truth: np.ndarray, advance: Callable[[int], object]
) -> np.ndarray:
    """Bundle each class's rows, in equal parts if they are many. A class without any is silent."""
    bundles = np.full((rule.classes, rows.shape[1]), 0 if rule.continuous else SILENT, rows.dtype)
    for owner in np.unique(truth):
        own = np.flatnonzero(truth == owner)
        parts = np.array_split(own, -(-len(own) // ROWS_PER_BUNDLE))
        sums = [rule.total(rows[part]) for part in parts]
        bundles[owner] = sums[0] if len(sums) == 1 else rule.total(np.array(sums))
        advance(len(own))
    return bundles

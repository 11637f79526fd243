"""The evaluation of a whole graph, a batch of samples at a time, in either algebra."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from qfhrr_snn.graph import Graph

_CELLS_PER_BATCH = 2**21
_CELLS_PER_SIGNAL = 2**16  # one signal's share of a batch stays in the cache


class Batch(NamedTuple):
    """Every node's value, and every cleanup's winners, for samples start..stop-1.

    The value of a node that is the same for all samples has a single row.
    """

    start: int
    stop: int
    values: dict[int, np.ndarray]
    winners: dict[int, np.ndarray]


def walk(
    graph: Graph,
    algebra: Literal["integer", "complex"],
    symbols: np.ndarray,
    read: Callable[[str, int, int], np.ndarray],
    samples: int,
) -> Iterator[Batch]:
    """Yield the batches in order. `read(name, start, stop)` gives an input's rows.

    `algebra` picks one of each operation's formulas, and `symbols` is in its terms. Only the nodes
    on the way from a state to an update are computed sample by sample.
    """
    operations = [replace(operation) for operation in graph.operations]  # with nothing remembered

    def compute(number: int, into: Batch) -> None:
        operation = operations[number]
        operands = [into.values[operand] for operand in operation.operands]
        if operation.remembers:
            count = into.stop - into.start
            operands = [x if len(x) == count else x.repeat(count, axis=0) for x in operands]
        into.values[number] = getattr(operation, algebra)(*operands)
        if operation.winners is not None:
            into.winners[number] = operation.winners

    constant, before, looped, after = _stages(graph)
    batch = Batch(0, 1, {n: symbols[n : n + 1] for n in range(len(symbols))}, {})
    for number in constant:
        compute(number, batch)
    entering = {operand for n in looped for operand in operations[n].operands}
    entering = entering.union(graph.updates.values()).difference(looped)
    carried: dict[int, np.ndarray] = {}

    cells = min(_CELLS_PER_SIGNAL, _CELLS_PER_BATCH // (len(operations) - len(batch.values) + 1))
    step = max(1, cells // graph.dimensions)
    for start in range(0, samples, step):
        batch = batch._replace(start=start, stop=min(start + step, samples))
        for number in before:
            if operations[number].name == "input":
                batch.values[number] = read(operations[number].settings["name"], start, batch.stop)
            else:
                compute(number, batch)
        turns = []
        for row in range(batch.stop - start if looped else 0):
            given = ((n, batch.values[n]) for n in entering)
            turn = Batch(0, 1, {n: x if len(x) == 1 else x[row : row + 1] for n, x in given}, {})
            for number in looped:
                if number in graph.updates:
                    initial = turn.values[operations[number].operands[0]]
                    turn.values[number] = carried.get(number, initial)
                else:
                    compute(number, turn)
            carried = {state: turn.values[update] for state, update in graph.updates.items()}
            turns.append(turn)
        for number in looped:
            batch.values[number] = np.concatenate([turn.values[number] for turn in turns])
            if number in turns[0].winners:
                batch.winners[number] = np.concatenate([turn.winners[number] for turn in turns])
        for number in after:
            compute(number, batch)
        yield batch


def _stages(graph: Graph) -> tuple[list[int], ...]:
    """Sort the nodes into the constant ones, and those before, within and after the loops."""
    operations = graph.operations
    feeding = {*graph.updates, *graph.updates.values()}
    for number in reversed(range(len(operations))):
        if number in feeding:
            feeding.update(operations[number].operands)
    stages: tuple[list[int], ...] = [], [], [], []
    stage = [0] * len(operations)
    for number in range(len(graph.symbols), len(operations)):
        operation = operations[number]
        varies = operation.remembers or operation.name == "input"
        stage[number] = max([int(varies), *(stage[operand] for operand in operation.operands)])
        if stage[number] >= 2 or number in graph.updates:
            stage[number] = 2 if number in feeding else 3
        stages[stage[number]].append(number)
    return stages

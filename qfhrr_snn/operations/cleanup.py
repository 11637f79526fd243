"""Cleanup: a winner-take-all over candidates, which replaces a noisy vector by the nearest."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from qfhrr_snn.errors import BadValueError
from qfhrr_snn.graph import (
    Operation,
    Signal,
    Spelling,
    Spikes,
    Wiring,
    apply,
    checked_operands,
    written,
)
from qfhrr_snn.network import Port
from qfhrr_snn.network.topology import each
from qfhrr_snn.operations.similarity import complex_similarities, similarity_sums


@written()
def cleanup(x: Signal, candidates: Iterable[Signal]) -> Signal:
    """The candidate symbol most similar to x; the first one listed on a tie."""
    return apply("cleanup", (x, *candidate_symbols("cleanup", candidates)))


def candidate_symbols(operation: str, candidates: Any) -> tuple[Signal, ...]:
    if not isinstance(candidates, Iterable) or not (listed := list(candidates)):
        raise BadValueError(f"{operation} needs a list of at least one candidate symbol.")
    symbols = checked_operands(operation, listed)
    for place, symbol in enumerate(symbols):
        if symbol.operation != "symbol":
            raise BadValueError(
                f"{operation}'s candidates are stored in synapses, so they must be symbols, but "
                f"candidate {place} is {symbol!r}. Give its vector to circuit.symbol."
            )
    return symbols


class Cleanup(Operation):
    name = "cleanup"
    arity = (2, math.inf)
    family = "comparison"
    clocked = True

    def integer(self, x: np.ndarray, *candidates: np.ndarray) -> np.ndarray:
        book = np.concatenate(candidates)
        self.winners = similarity_sums(x, book, self.slots, self.alpha).argmax(axis=-1)
        return book[self.winners]

    def complex(self, x: np.ndarray, *candidates: np.ndarray) -> np.ndarray:
        book = np.concatenate(candidates)
        self.winners = complex_similarities(x, book).argmax(axis=-1)
        return book[self.winners]

    def stored_places(self) -> Sequence[int]:
        return range(1, len(self.operands))

    @cached_property
    def rounds(self) -> int:
        """The base-K digits in a contender's key, of which the race compares one a cycle."""
        keys, rounds = (2 * self.alpha * self.dimensions + 1) * len(self.stored), 1
        while self.slots**rounds < keys:
            rounds += 1
        return rounds

    def cycles(self) -> int:
        return 4 + self.rounds

    def interval(self) -> int:
        return self.rounds + 1

    def spikes(self) -> Spikes:
        # Beside the result: the winner's last spike, its echo, and the winner neuron.
        return Spikes(self.dimensions + 3, self.rounds * (len(self.stored) + 1))

    def bytes_per_dimension(self) -> int:
        return 8 + 32 * len(self.operands)

    def wire(self, wiring: Wiring) -> Port:
        count, rounds, bias = len(self.stored), self.rounds, self.alpha * self.dimensions
        contenders = wiring.correlate(
            wiring.live[0],
            wiring.vectors,
            "contender",
            "race",
            rounds + 2,
            bias=bias,
            rounds=rounds,
        )
        arbiter = wiring.add("relay", "arbiter", 1, rounds + 2)
        wiring.connect(contenders, arbiter, "now", each(count), 0, 1)
        wiring.connect(arbiter, contenders, "inhibit", 0, each(count), 1)
        winners = wiring.add("countdown", "winners", count, 1, operands=2, divisor=1, centered=0)
        wiring.connect(contenders, winners, "slot", each(count), each(count), 1, 0)
        wiring.feed(wiring.timer(), winners, "slot", 0)
        relays = wiring.replay(winners, wiring.vectors, "relay", "hold", self.slots)
        return wiring.port(relays, winners=winners, labels=tuple(map(wiring.label, self.stored)))

    def text(self, spelling: Spelling) -> str:
        candidates = ", ".join(spelling.listed(range(1, len(self.operands)), room=5))
        return f"cleanup({spelling.operand(0, 0)}, [{candidates}])"

    def is_sound(self) -> bool:
        return super().is_sound() and max(self.stored) < self.symbols

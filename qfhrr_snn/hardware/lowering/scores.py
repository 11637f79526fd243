"""Stages that start from similarity sums: a number, a condition, a cleanup's choice or weights.

Their neurons also fire in ticks that mean nothing, so the clock gates each result.
"""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qfhrr_snn.algebra.rounding import PAYLOAD_MAX
from qfhrr_snn.hardware.lowering.binary import Bank, Bit, Terms, clock_bit
from qfhrr_snn.hardware.lowering.correlation import Correlation
from qfhrr_snn.hardware.lowering.draft import Draft, Group, Need
from qfhrr_snn.network import Network

_FAN = 255  # the most candidates that one neuron hears in a round of a knockout
_MAGNITUDE_BITS = PAYLOAD_MAX.bit_length()


@dataclass(frozen=True, eq=False)
class Scoring:
    """What these stages share. How long one takes is found by wiring it on a scratch draft."""

    network: Network
    correlation: Correlation

    def needs(self, slots: int) -> list[Need]:
        return [Need(query, self._lead) for query in dict.fromkeys(self.correlation.queries)]

    def wire(self, draft: Draft, out: Group) -> None:
        self._build(draft, out, out.offset - self._lead)

    @cached_property
    def _lead(self) -> int:
        queries = {query: Group("", 0, 0, "") for query in self.correlation.queries}
        out = Group("", 0, 0, "")
        self._build(Draft(self.network, 1, queries), out, 0)
        return out.offset

    def _build(self, draft: Draft, out: Group, start: int) -> None:
        raise NotImplementedError

    @property
    def _reach(self) -> int:
        """The largest size of a sum."""
        return self.network.alpha * self.network.dimensions

    def _sums(
        self, draft: Draft, out: Group, start: int, table: np.ndarray, constant: int, width: int
    ) -> list[Bit]:
        """Return the low bits of each row's sum plus a constant."""
        terms = self.correlation.terms(draft, out, start, table)
        with Bank(draft, out, "sums", len(self.correlation.vectors)) as sums:
            return sums.number(terms, constant, width)

    def _margins(
        self, draft: Draft, out: Group, start: int, table: np.ndarray, bound: int
    ) -> list[Bit]:
        """Return bits that rank as the sums do, of which the top one says `sum >= bound`."""
        bound = min(max(bound, -self._reach), self._reach + 1)
        width = (self._reach + abs(bound)).bit_length()
        return self._sums(draft, out, start, table, (1 << width) - bound, width + 1)


def _gated(draft: Draft, out: Group, rules: list[tuple[list[Bit], list[Bit]]]) -> None:
    """Give `out` a channel for each rule: it fires if all of some bits did, and none of others."""
    ready = max(bit.tick for needed, barred in rules for bit in (*needed, *barred))
    clock = clock_bit(draft, ready)
    with Bank(draft, out, "", max(bit.copies for bit in rules[0][0])) as result:
        for needed, barred in rules:
            terms = [(clock, 1), *((bit, 1) for bit in needed), *((bit, -1) for bit in barred)]
            result.neuron(ready + 1, 1 + len(needed), terms)


class Score(Scoring):
    """The one sum in two's complement, a neuron a bit."""

    def _build(self, draft: Draft, out: Group, start: int) -> None:
        bits = self._sums(draft, out, start, draft.tables.cos, 0, self._reach.bit_length() + 1)
        _gated(draft, out, [([bit], []) for bit in bits])


@dataclass(frozen=True, eq=False)
class Condition(Scoring):
    """One neuron, which fires if `sign` times the sum is at least `bound`."""

    sign: int
    bound: int

    def _build(self, draft: Draft, out: Group, start: int) -> None:
        bits = self._margins(draft, out, start, self.sign * draft.tables.cos, self.bound)
        _gated(draft, out, [([bits[-1]], [])])


@dataclass(frozen=True, eq=False)
class Weights(Scoring):
    """Each row's round(127 × similarity), in channels of the values `self.values`.

    A product with the divisor's reciprocal, long enough to be exact, stands for the division. It
    is formed twice, to round halves up and to round them down. The two differ only at an exact
    half, where clearing the first's lowest bit gives the even one.
    """

    rectified: bool

    @property
    def values(self) -> list[int]:
        sign = [] if self.rectified else [-1 << _MAGNITUDE_BITS]
        return [*(1 << place for place in range(_MAGNITUDE_BITS)), *sign]

    def _build(self, draft: Draft, out: Group, start: int) -> None:
        reach, rows = self._reach, len(self.correlation.vectors)
        lifted = self._sums(draft, out, start, draft.tables.cos, reach, (2 * reach).bit_length())
        # 128 + 127 * sum / reach + 1/2 is (gain * lifted + constant) / divisor.
        common = math.gcd(2 * PAYLOAD_MAX, reach)
        gain, constant, divisor = (
            2 * PAYLOAD_MAX // common,
            3 * reach // common,
            2 * reach // common,
        )
        point = (gain * 2 * reach + constant).bit_length() + divisor.bit_length()
        if divisor & (divisor - 1) == 0:
            point = divisor.bit_length() - 1
        reciprocal = -(-(1 << point) // divisor)
        terms = [(bit, gain * reciprocal << place) for place, bit in enumerate(lifted)]
        with Bank(draft, out, "quotients", rows) as quotients:
            up = quotients.number(terms, constant * reciprocal, point + _MAGNITUDE_BITS + 1)[point:]
            down = quotients.number(terms, (constant - 1) * reciprocal, point + 1)[point]
        *low, positive = up
        also = [positive] if self.rectified else []
        rules: list[tuple[list[Bit], list[Bit]]] = [([low[0], down, *also], [])]
        rules += [([bit, *also], []) for bit in low[1:]]
        _gated(draft, out, rules if self.rectified else [*rules, ([], [positive])])


@dataclass(frozen=True, eq=False)
class Winners(Scoring):
    """One neuron for each row. That with the highest sum fires, unless it is below `floor`.

    The rows are knocked out from the top bit down: one that lacks a bit drops out if any that is
    still in has it. Last come the bits of their ranks, which give a tie to the first.
    """

    floor: int | None = None

    def _build(self, draft: Draft, out: Group, start: int) -> None:
        rows, cos = len(self.correlation.vectors), draft.tables.cos
        bits: list[Bit] = []
        if self.floor is not None:
            bits = self._margins(draft, out, start, cos, self.floor)
        elif rows > 1:
            cos = cos // np.gcd.reduce(cos)
            reach = int(np.abs(cos).max()) * draft.dimensions
            bits = self._sums(draft, out, start, cos, reach, (2 * reach).bit_length())
        tick = max((bit.tick for bit in bits), default=start)
        clock = clock_bit(draft, tick)
        still_in = [(clock, 1)]  # terms that sum to 1 for a row that is in, and to less otherwise
        if self.floor is not None:
            with Bank(draft, out, "admitted", rows) as admitted:
                tick += 1
                still_in = [(admitted.neuron(tick, 2, [(clock, 1), (bits.pop(), 1)]), 1)]
        if rows > 1:
            still_in, tick = self._knockout(draft, out, bits, still_in, tick)
        with Bank(draft, out, "", rows) as winners:
            winners.neuron(tick + 1, 1, still_in)

    def _knockout(
        self, draft: Draft, out: Group, bits: list[Bit], still_in: list[tuple[Bit, int]], tick: int
    ) -> tuple[list[tuple[Bit, int]], int]:
        rows = len(self.correlation.vectors)
        ranks = np.arange(rows)[::-1]
        rounds: list[tuple[int | np.ndarray, Terms]] = [(2, [(bit, 1)]) for bit in reversed(bits)]
        rounds += [(2 - (ranks >> at & 1), []) for at in reversed(range((rows - 1).bit_length()))]
        with contextlib.ExitStack() as stack:
            race = stack.enter_context(Bank(draft, out, "knockout", rows))
            sizes = [1] if rows <= _FAN else [-(-rows // _FAN), 1]
            tree = [stack.enter_context(Bank(draft, out, "any", size)) for size in sizes]
            for threshold, terms in rounds:
                alive = race.neuron(tick + 1, 1, still_in)
                heard = has = race.neuron(tick + 1, threshold, [*still_in, *terms])
                for level in tree:
                    heard = level.neuron(heard.tick + 1, 1, [(heard, 1)])
                still_in, tick = [(alive, 1), (has, 1), (heard, -1)], heard.tick
        return still_in, tick

"""Estimate each cleanup's signal-to-noise ratio by expanding the circuit symbolically.

A signal is a sum of terms and noise. A term is a product of permuted powers of symbols, and its
amplitude is its expected similarity to the signal. A term is kept as one number modulo a prime,
in which binding adds, and permuting and raising to a power multiply, so equal products meet.
"""

from __future__ import annotations

import hashlib
import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from qfhrr_snn.graph import Graph, Node, Signal, number_signals

Terms = dict[int, float]

_PRIME = 2**61 - 1
_SHIFT = 0x1F3D5B79A2C4E681  # what a permutation by one place multiplies a term by
_MOST_PRODUCTS = 2**16  # of one bind; the weakest terms are left to the noise
_MOST_SAMPLES = 16
_BY_DATA = ("gate", "accumulate", "previous")  # what follows these is not judged
_MOST_WORK = 2**18  # terms, after which no further sample is followed


class Reading(NamedTuple):
    """In one sample, the best candidate of cleanup `node` stands `signal` above its `rivals`.

    For a similarity, `signal` is its expected size, and its one rival is an unrelated vector.
    """

    node: int
    signal: float
    rivals: int


def bundle_gain(share: float, slots: int) -> float:
    """Return a bundle's expected similarity to a term that has this share of the sum's power."""
    if share >= 2 / 3:  # the rest only nudges this term's phase
        return 1 - (1 - share) / (4 * share)
    if slots == 2:
        return math.sqrt(2 / math.pi * share)
    return math.sqrt(math.pi / 4 * share) * math.sin(math.pi / slots) / (math.pi / slots)


def readings(graph: Graph, samples: Mapping[str, Sequence[Any]]) -> Iterator[Reading]:
    """Follow the first samples through the circuit; yield wherever a comparison finds a term.

    Symbols stand in for an input whose samples are not expressions, as a key might.
    """
    if not any(node.operation in ("cleanup", "similarity") for node in graph.nodes):
        return
    symbols = [_apply(node, [], graph.slots) for node in graph.nodes[: len(graph.symbols)]]
    candidates = {number for operation in graph.operations for number in operation.choices()}
    stand_ins = [symbols[n] for n in sorted(range(len(symbols)), key=candidates.__contains__)]
    fed = {
        name: _sampled(samples.get(name, ())[:_MOST_SAMPLES], graph.slots)
        or stand_ins[place:] + stand_ins[:place]
        or [{}]
        for place, name in enumerate(graph.inputs)
    }
    values: dict[int, Terms] = dict(enumerate(symbols))
    varying: set[int] = set()
    opaque: set[int] = set()
    carried: dict[int, Terms] = {}
    work = 0
    for sample in range(_MOST_SAMPLES):
        for number in sorted(varying) if sample else range(len(symbols), len(graph.nodes)):
            node = graph.nodes[number]
            operands = [values[operand] for operand in node.operands]
            if node.operation in _BY_DATA or not opaque.isdisjoint(node.operands):
                opaque.add(number)
                values[number] = {}
                continue
            if node.operation == "input":
                rows = fed[node.settings["name"]]
                values[number] = rows[sample % len(rows)]
            elif node.operation == "state":
                values[number] = carried.get(number, operands[0])
            else:
                values[number] = _apply(node, operands, graph.slots)
            if node.operation in ("input", "state") or not varying.isdisjoint(node.operands):
                varying.add(number)
            found = _heard(operands[: 1 + len(graph.operations[number].choices())])
            if (best := max(found, default=0)) > 0:
                yield Reading(number, best, sum(value < best / 2 for value in found))
            if node.operation == "similarity" and (shared := _shared(*operands)):
                yield Reading(number, abs(shared), 1)
            work += len(values[number]) + len(operands)
        carried = {state: values[update] for state, update in graph.updates.items()}
        if work > _MOST_WORK:
            return


def _sampled(entries: Sequence[Any], slots: int) -> list[Terms]:
    """Return the terms of each sample, or nothing unless all are expressions."""
    if not all(isinstance(entry, Signal) for entry in entries):
        return []
    nodes, numbers = number_signals(entries)
    values: list[Terms] = []
    for node in nodes:
        values.append(_apply(node, [values[operand] for operand in node.operands], slots))
    return [values[numbers[entry]] for entry in entries]


def _apply(node: Node, operands: list[Terms], slots: int) -> Terms:
    settings = node.settings
    match node.operation:
        case "symbol":
            digest = hashlib.blake2b(settings["name"].encode(), digest_size=8).digest()
            return {int.from_bytes(digest) % _PRIME: 1.0}
        case "bind":
            return _product(*operands)
        case "unbind":
            return _product(operands[0], _scaled(operands[1], -1))
        case "inverse":
            return _scaled(operands[0], -1)
        case "permute":
            return _scaled(operands[0], pow(_SHIFT, settings["shift"], _PRIME))
        case "power":
            exponent = Fraction(settings["exponent"])
            if abs(exponent) != 1 and list(operands[0].values()) != [1.0]:
                return {}  # a power of a sum is not the sum of the powers
            inverse = pow(exponent.denominator, _PRIME - 2, _PRIME)
            return _scaled(operands[0], exponent.numerator * inverse)
        case "bundle":
            return _bundled(zip(operands, settings["weights"], strict=True), slots)
        case "cleanup":
            count = (len(operands) - 1) // (1 + ("values" in settings))
            found = _heard(operands[: 1 + count])
            return operands[found.index(max(found)) - count] if max(found) > 0 else {}
        case "soft_cleanup":
            weights = [max(w, 0) if settings["rectified"] else w for w in _heard(operands)]
            return _bundled(zip(operands[1:], weights, strict=True), slots)
    return {}


def _heard(operands: list[Terms]) -> list[float]:
    """Return the amplitude of each of a cleanup's candidates in its first operand."""
    return [_shared(candidate, operands[0]) for candidate in operands[1:]]


def _shared(a: Terms, b: Terms) -> float:
    return sum(amplitude * b.get(term, 0.0) for term, amplitude in a.items())


def _scaled(terms: Terms, factor: int) -> Terms:
    return {term * factor % _PRIME: amplitude for term, amplitude in terms.items()}


def _product(a: Terms, b: Terms) -> Terms:
    few, many = sorted((a, b), key=len)
    if len(few) > 1:
        few = _strongest(few, math.isqrt(_MOST_PRODUCTS))
        many = _strongest(many, _MOST_PRODUCTS // len(few))
    total: Terms = defaultdict(float)
    for left, x in few.items():
        for right, y in many.items():
            total[(left + right) % _PRIME] += x * y
    return total


def _strongest(terms: Terms, count: int) -> Terms:
    return dict(heapq.nlargest(count, terms.items(), key=lambda item: abs(item[1])))


def _bundled(operands: Iterable[tuple[Terms, float]], slots: int) -> Terms:
    total: Terms = defaultdict(float)
    power = 0.0
    for terms, weight in operands:
        power += weight**2 * max(0.0, 1 - sum(amplitude**2 for amplitude in terms.values()))
        for term, amplitude in terms.items():
            total[term] += weight * amplitude
    power += sum(amplitude**2 for amplitude in total.values())
    return {
        term: math.copysign(bundle_gain(amplitude**2 / power, slots), amplitude)
        for term, amplitude in total.items()
        if amplitude**2
    }

"""Closed forms for phasor neurons, as docs/trade-offs.md derives them. Nothing is run here."""

from __future__ import annotations

import math
from dataclasses import dataclass

from qfhrr_snn.algebra.values import check_slots
from qfhrr_snn.circuit.circuit import Circuit, freeze
from qfhrr_snn.compiler import schedule
from qfhrr_snn.graph import Graph
from qfhrr_snn.limits import MAX_SAMPLES, whole_number


@dataclass(frozen=True)
class Prediction:
    """A run's latency, and bounds on its spikes that differ only if the circuit has a cleanup."""

    latency_ticks: int
    fewest_spikes: int
    most_spikes: int


def bind_fidelity(slots: int) -> float:
    """Return sinc²(1/K), the expected fidelity of a bind of two random vectors.

    >>> round(bind_fidelity(8), 4)
    0.9496
    """
    angle = math.pi / check_slots(slots)
    return (math.sin(angle) / angle) ** 2


def predict(circuit: Circuit, samples: int = 1) -> Prediction:
    """Return what so many samples cost on phasor neurons, with no fault and no missing value.

    >>> circuit = Circuit(dimensions=100, slots=8)
    >>> _ = circuit.output("y", circuit.input("x") * circuit.symbol("role"))
    >>> predict(circuit, samples=3)
    Prediction(latency_ticks=16, fewest_spikes=600, most_spikes=600)
    """
    return predict_graph(freeze(circuit), whole_number("samples", samples, 1, MAX_SAMPLES))


def predict_graph(graph: Graph, samples: int) -> Prediction:
    operations = [graph.operations[number] for number in graph.firing]
    each, racing, once = map(sum, zip(*(op.spikes() for op in operations), strict=True))
    each += any(operation.clocked for operation in operations)  # the clock's spike
    once += bool(graph.updates)  # the start's
    depths = schedule(graph).depths
    depth = max(depths[graph.names[name]] for name in graph.outputs)
    fewest = samples * each + once
    return Prediction(graph.slots * (depth + 1), fewest, fewest + samples * racing)

"""The two ways to run the classifier's circuits: in spikes, cross-checked, and in complex FHRR."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from functools import partial
from typing import Any, Protocol

import numpy as np

from qfhrr_snn.circuit.circuit import Circuit
from qfhrr_snn.network import Network
from qfhrr_snn.reference.circuits import evaluate_fhrr
from qfhrr_snn.simulation.check import Place
from qfhrr_snn.simulation.cost import Cost
from qfhrr_snn.simulation.run import Run
from qfhrr_snn.simulation.simulate import simulate

Inputs = Mapping[str, np.ndarray]

_SUMMED = ("samples", "ticks", "spikes", "graded_spikes", "synaptic_events", "neuron_updates")
_MEASURED = "measured_latency_ticks"  # None while no output has fired


class Answers(Protocol):
    """What a `Run` and an `Evaluation` have in common."""

    @property
    def outputs(self) -> dict[str, np.ndarray]: ...

    @property
    def winners(self) -> dict[str, np.ndarray]: ...


class SpikeRunner:
    """Runs circuits on an engine, checks every signal of every run, and keeps the totals.

    In `cost`, what is counted over time is summed, and sizes are those of the largest network.
    """

    continuous = False

    def __init__(self, engine: str, threads: int | None = None) -> None:
        self.engine, self.threads = engine, threads
        self.compared = self.mismatches = 0
        self.first: Place | None = None
        self.cost = Cost(**{field.name: 0 for field in fields(Cost)})

    def load(self, circuit: Circuit) -> Callable[[Inputs], Answers]:
        """Return a function that runs the circuit on one block of rows after another."""
        network = circuit.compile()
        done = 0

        def run(inputs: Inputs) -> Run:
            nonlocal done
            result = self._run(network, inputs, done)
            done += result.samples
            return result

        return run

    def _run(self, network: Network, inputs: Inputs, start: int) -> Run:
        run = simulate(network, inputs, self.engine, threads=self.threads)
        check = run.check()
        self.compared += check.compared
        self.mismatches += check.mismatches
        if self.first is None and check.first:
            self.first = check.first._replace(sample=start + check.first.sample)
        self.cost = _added(self.cost, run.cost)
        return run


class FhrrRunner:
    """Runs circuits by the formulas of complex FHRR."""

    continuous = True

    def load(self, circuit: Circuit) -> Callable[[Inputs], Answers]:
        """Return a function that evaluates the circuit on a block of rows."""
        return partial(evaluate_fhrr, circuit)


Runner = SpikeRunner | FhrrRunner


def _added(total: Cost, more: Cost) -> Cost:
    old = total.as_dict()
    new: dict[str, Any] = {
        name: old[name] + value if name in _SUMMED else max(old[name] or 0, value or 0)
        for name, value in more.as_dict().items()
    }
    new[_MEASURED] = new[_MEASURED] or None
    return replace(total, **new)


def masked(vectors: np.ndarray) -> np.ndarray:
    """Return decoded slots, or phasors, with their silent entries masked."""
    silent = vectors == 0 if vectors.dtype.kind == "c" else vectors < 0
    return np.ma.MaskedArray(vectors, silent) if silent.any() else vectors

"""Running the classifier's circuits in spikes, cross-checked, with the totals over all runs."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from qfhrr_snn.circuit.circuit import Circuit
from qfhrr_snn.engines import check_engine
from qfhrr_snn.errors import QfhrrError
from qfhrr_snn.limits import usable_cores
from qfhrr_snn.network import Network
from qfhrr_snn.simulation.check import Check, Place
from qfhrr_snn.simulation.cost import Cost
from qfhrr_snn.simulation.run import Run
from qfhrr_snn.simulation.simulate import simulate
from qfhrr_snn.threads import shared_out

Inputs = Mapping[str, np.ndarray]

_RUNS_AT_ONCE = 4
_SUMMED = ("samples", "ticks", "spikes", "graded_spikes", "synaptic_events", "neuron_updates")
_MEASURED = "measured_latency_ticks"  # None while no output has fired


class SpikeRunner:
    """Runs circuits on an engine, checks every run, and keeps the totals.

    In `cost`, what is counted over time is summed, and sizes are those of the largest network.
    """

    def __init__(self, engine: str, threads: int | None = None) -> None:
        self.engine, self.threads = check_engine(engine), threads
        self.compared = self.mismatches = 0
        self.first: Place | None = None
        self.cost = Cost(**{field.name: 0 for field in fields(Cost)})

    def load(self, circuit: Circuit, record: str = "all") -> Callable[[Inputs], Run]:
        """Return a function that runs the circuit on one block of rows after another."""
        network = circuit.compile()
        done = 0

        def run(inputs: Inputs) -> Run:
            nonlocal done
            result = self._counted(*self._checked(network, record, self.threads, inputs), done)
            done += result.samples
            return result

        return run

    def each(self, circuit: Circuit, blocks: Iterator[Inputs]) -> Iterator[Run]:
        """Yield a run for each block, in order. The event engine takes a few side by side."""
        threads = min(self.threads or usable_cores(), _RUNS_AT_ONCE)
        threads, done = threads if self.engine == "event" else 1, 0
        checked = partial(self._checked, circuit.compile(), "all", 1)
        while group := list(islice(blocks, threads)):
            for run, check in shared_out(checked, group, threads):
                yield self._counted(run, check, done)
                done += run.samples

    def require_agreement(self) -> None:
        """Refuse to go on if any check failed, for callers that have no report to say it in."""
        if first := self.first:
            raise QfhrrError(
                f"on the {self.engine} engine, {self.mismatches:,} of {self.compared:,} values "
                f"differ from the integer reference, first in {first.signal!r}, sample "
                f"{first.sample}. Please report it."
            )

    def _checked(
        self, network: Network, record: str, threads: int | None, inputs: Inputs
    ) -> tuple[Run, Check]:
        run = simulate(network, inputs, self.engine, record=record, threads=threads)
        return run, run.check()

    def _counted(self, run: Run, check: Check, start: int) -> Run:
        self.compared += check.compared
        self.mismatches += check.mismatches
        if self.first is None and check.first:
            self.first = check.first._replace(sample=start + check.first.sample)
        self.cost = _added(self.cost, run.cost)
        return run


def _added(total: Cost, more: Cost) -> Cost:
    old = total.as_dict()
    new: dict[str, Any] = {
        name: old[name] + value if name in _SUMMED else max(old[name] or 0, value or 0)
        for name, value in more.as_dict().items()
    }
    new[_MEASURED] = new[_MEASURED] or None
    return replace(total, **new)

"""Engines: each turns a network and its input spikes into spikes, and sees nothing else."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from qfhrr_snn.errors import unknown
from qfhrr_snn.network import Activity, Network, Stimulus
from qfhrr_snn.network.memo import Memo


@dataclass(frozen=True)
class Job:
    """One run: the spikes of the `recorded` populations are kept, and the others only counted.

    An engine tells `progress` the fraction done, and uses at most `threads` threads. What it
    derives from the network alone it may keep in `memo` for later runs.
    """

    network: Network
    stimulus: Stimulus
    recorded: Sequence[int]
    progress: Callable[[float], None] = lambda _: None
    threads: int = 1
    memo: Memo = field(default_factory=Memo)


# The module and the function of each engine. A module is imported only when its engine is used.
ENGINES: Mapping[str, tuple[str, str]] = {
    "brian2": ("brian.targets", "run_numpy"),
    "brian2-cython": ("brian.targets", "run_cython"),
    "brian2-cpp": ("brian.targets", "run_standalone"),
    "event": ("event", "run"),
}


def check_engine(name: str) -> str:
    if not isinstance(name, str) or name not in ENGINES:
        raise unknown("engine", name, ENGINES)
    return name


def run_job(engine: str, job: Job) -> Activity:
    module, function = ENGINES[check_engine(engine)]
    return getattr(importlib.import_module(f"{__name__}.{module}"), function)(job)

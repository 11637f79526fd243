"""A stock network whose size is known before any of its large arrays is made."""

from __future__ import annotations

import math
from collections.abc import Callable, Container
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from qfhrr_snn.network import CLOCK, Network, Population, Projection
from qfhrr_snn.network.topology import each


@dataclass(eq=False)
class Group:
    """A population to be. `threshold` is one for all, or one for each of some equal parts."""

    name: str
    size: int
    offset: int
    operation: str
    threshold: Any = 1
    model: str = "threshold"

    def population(self) -> Population:
        thresholds = None
        if self.model == "threshold":
            parts = np.atleast_1d(np.asarray(self.threshold, np.int64))
            thresholds = np.repeat(parts, self.size // len(parts))
        return Population(
            self.name, self.model, self.size, self.offset, self.operation, {}, thresholds
        )


class Need(NamedTuple):
    """A stage's window opens `lead` ticks or more after that of phasor population `source`.

    With `lag` 1 it reads the sample before its own.
    """

    source: int
    lead: int
    lag: int = 0


class Stage(Protocol):
    """The stock neurons that stand for one phasor population."""

    def needs(self, slots: int) -> list[Need]: ...

    def wire(self, draft: Draft, out: Group) -> None:
        """Add the helping neurons and all synapses that make `out` fire."""


class _Synapses(NamedTuple):
    source: Group
    target: Group
    length: int
    make: Callable[[], tuple[Any, ...]]


def unused_name(name: str, taken: Container[str]) -> str:
    while name in taken:
        name += "'"
    return name


class Draft:
    """Collects groups and recipes for synapses. `signals` holds each stage's result.

    A group with several neurons a dimension has them as channels: neuron `channel * D + d`.
    """

    def __init__(self, network: Network, interval: int, signals: dict[int, Group]) -> None:
        self.slots, self.dimensions = network.slots, network.dimensions
        self.alpha, self.tables = network.alpha, network.tables
        self.interval, self.signals = interval, signals
        self.groups: list[Group] = []
        self._synapses: list[_Synapses] = []
        self._names = {group.name for group in signals.values()}
        self._timers = {(g.name, 0): g for g in signals.values() if g.model == "source"}

    @property
    def neurons(self) -> int:
        return sum(group.size for group in self.groups)

    @property
    def synapses(self) -> int:
        return sum(synapses.length for synapses in self._synapses)

    def add(self, owner: Group, part: str, size: int, offset: int, threshold: Any = 1) -> Group:
        """Add neurons that help `owner`."""
        name = unused_name(f"#{owner.name.lstrip('#')}.{part}", self._names)
        self._names.add(name)
        self.groups.append(Group(name, size, offset, owner.operation, threshold))
        return self.groups[-1]

    def promise(
        self, source: Group, target: Group, length: int, make: Callable[[], tuple[Any, ...]]
    ) -> None:
        """Add so many synapses. `make` will return their pre, post, delay and weight."""
        if length:
            self._synapses.append(_Synapses(source, target, int(length), make))

    def connect(self, source: Group, target: Group, *synapses: Any) -> None:
        """Add synapses from pre, post, delay and weight that broadcast against each other."""
        length = math.prod(np.broadcast_shapes(*map(np.shape, synapses)))
        self.promise(source, target, length, lambda: synapses)

    def in_each_dimension(
        self, source: Group, target: Group, pre: Any, post: Any, delay: Any, weight: Any = 1
    ) -> None:
        """Repeat synapses between channels in all dimensions, without those of weight 0.

        A source of one neuron reaches every dimension.
        """
        pre, post, delay, weight = np.broadcast_arrays(*np.atleast_1d(pre, post, delay, weight))

        def make() -> tuple[Any, ...]:
            kept, size = weight != 0, self.dimensions
            sender, receiver = (
                channel[kept].astype(np.int32)[:, None] * size + each(size)
                for channel in (pre, post)
            )
            sender = sender if source.size > 1 else np.int32(0)
            return sender, receiver, delay[kept][:, None], weight[kept][:, None]

        self.promise(source, target, int(np.count_nonzero(weight)) * self.dimensions, make)

    def clock(self, tick: int, timer: str = CLOCK) -> Group:
        """Return a neuron that repeats the timer so many ticks on. It keeps long delays few."""
        if (timer, 0) not in self._timers:
            self._timers[timer, 0] = Group(timer, 1, 0, "clock", model="source")
            self.groups.append(self._timers[timer, 0])
        if (timer, tick) not in self._timers:
            source = self._timers[timer, 0]
            self._timers[timer, tick] = self.add(source, f"tick{tick}", 1, tick)
            self.connect(source, self._timers[timer, tick], 0, 0, tick)
        return self._timers[timer, tick]

    def projections(self, numbers: dict[Group, int]) -> tuple[Projection, ...]:
        return tuple(
            Projection.of(numbers[s.source], numbers[s.target], "current", *s.make())
            for s in self._synapses
        )

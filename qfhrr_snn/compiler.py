"""From a circuit's graph to a network: when each signal fires, then the neurons that make it."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from qfhrr_snn.algebra.directions import boundaries
from qfhrr_snn.algebra.tables import phasor_tables
from qfhrr_snn.graph import Graph, Wiring, node_names
from qfhrr_snn.graph.graph import label
from qfhrr_snn.limits import require_memory, require_reach
from qfhrr_snn.network import Network, Port, Tables


class Schedule(NamedTuple):
    """Sample n of node i fires in cycle `depths[i] + n * interval`."""

    depths: list[int]
    interval: int


def compile_graph(graph: Graph) -> Network:
    """Return the network that computes every node of a graph in spikes."""
    reach = _vet(graph)
    tables = Tables(*phasor_tables(graph.slots, graph.alpha), boundaries(graph.slots, reach))
    depths, interval = schedule(graph)
    whole = Wiring(
        graph.dimensions,
        graph.slots,
        interval,
        graph.symbols,
        partial(label, graph, names=node_names(graph)),
    )

    names = {number: name for name, number in reversed(list(graph.names.items()))}
    ports: dict[int, Port] = {}
    named_ports: dict[str, Port] = {}
    for number in graph.firing:
        operation = graph.operations[number]
        name = operation.settings.get("name") or names.get(number) or f"#{operation.name}{number}"
        wiring = replace(
            whole,
            node=number,
            name=name,
            operation=operation.name,
            depth=depths[number],
            live=[ports[operand].population for operand in operation.live],
            vectors=graph.symbols[list(operation.stored)],
        )
        ports[number] = named_ports[name] = operation.wire(wiring)
    for state, update in graph.updates.items():
        whole.feed(ports[update].population, ports[state].population, "slot", lag=1)

    return Network(
        graph.dimensions,
        graph.slots,
        graph.alpha,
        interval,
        tuple(whole.populations),
        tuple(whole.projections),
        named_ports | {name: ports[number] for name, number in graph.names.items()},
        graph.inputs,
        graph.outputs,
        tables,
        graph.to_origin(),
    )


def _vet(graph: Graph) -> int:
    """Raise a graph's refusals and warnings; return the largest sum that a neuron can hold."""
    operations = graph.operations[len(graph.symbols) :]
    require_memory(
        graph.dimensions * sum(operation.bytes_per_dimension() for operation in operations),
        "this network",
        "Lower D, or use fewer operands or candidates.",
    )
    uses = defaultdict(list)
    for operation in operations:
        uses[type(operation)].append(operation)
    for definition, alike in uses.items():
        definition.review(alike)
    reach = max([graph.alpha, *(operation.reach() for operation in operations)])
    require_reach(reach, "the largest bundle")
    return reach


def schedule(graph: Graph) -> Schedule:
    """Place every node as early as it can be, at the least interval that the network allows."""
    cycles = [operation.cycles() for operation in graph.operations]
    least = max((operation.interval() for operation in graph.operations), default=1)
    order = _upstream_first(graph)

    def depths_at(interval: int) -> list[int] | None:
        # Longest paths, by Bellman–Ford. A state also waits for the last sample's update. If the
        # causes of the depths run in a circle, that loop is longer than the interval.
        depths, causes, settled = list(cycles), {}, False
        while not settled:
            settled = True
            for number in order:
                waits = [(operand, cycles[number]) for operand in graph.operations[number].live]
                if number in graph.updates:
                    waits.append((graph.updates[number], 1 - interval))
                for cause, wait in waits:
                    if depths[cause] + wait > depths[number]:
                        depths[number], causes[number], settled = depths[cause] + wait, cause, False
            if _has_circle(causes):
                return None
        return depths

    if (depths := depths_at(least)) is not None:
        return Schedule(depths, least)
    intervals = range(least, least + sum(cycles) + 1)
    interval = intervals[bisect_left(intervals, True, key=lambda i: depths_at(i) is not None)]
    return Schedule(depths_at(interval) or [], interval)


def _upstream_first(graph: Graph) -> list[int]:
    """Order the nodes so that, but for one step of each loop, each follows all it waits for."""
    order, seen = [], set()
    stack = [(number, False) for number in reversed(range(len(graph.nodes)))]
    while stack:
        number, finished = stack.pop()
        if finished:
            order.append(number)
        elif number not in seen:
            seen.add(number)
            waits = (*graph.operations[number].live, graph.updates.get(number, number))
            stack += [(number, True), *((cause, False) for cause in waits)]
    return order


def _has_circle(causes: dict[int, int]) -> bool:
    reached_from: dict[int, int] = {}
    for start in causes:
        number = start
        while number in causes and number not in reached_from:
            reached_from[number], number = start, causes[number]
        if reached_from.get(number) == start:
            return True
    return False

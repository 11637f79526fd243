"""Circuits, networks and runs as small HTML tables, for Jupyter. Matplotlib is not needed.

No colour is set, so the tables suit light and dark themes alike.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from html import escape
from itertools import islice
from typing import cast

from qfhrr_snn.circuit.circuit import Circuit, outline
from qfhrr_snn.graph import Graph, formula, node_names
from qfhrr_snn.network import Network
from qfhrr_snn.simulation.run import Run
from qfhrr_snn.words import counted

__all__ = ["circuit_html", "network_html", "run_html"]

_ROWS = 16
_VALUES = 10
_LETTERS = 200


def to_html(subject: object) -> str:
    """Return the display of a circuit, a network or a run."""
    if isinstance(subject, Circuit):
        return circuit_html(subject)
    return network_html(subject) if isinstance(subject, Network) else run_html(cast(Run, subject))


def circuit_html(circuit: Circuit) -> str:
    """Return a circuit's sizes, symbols and named signals. It need not be finished."""
    graph = outline(circuit)
    names, outputs = node_names(graph), set(graph.outputs)
    listed = sorted(graph.names, key=lambda name: name not in outputs)[:_ROWS]
    rows = [
        (name, _role(graph, name), _definition(graph, name, names))
        for name in graph.names
        if name in listed
    ]
    symbols = graph.symbol_names
    return _card(
        "Circuit",
        f"D = {circuit.dimensions:,}, K = {circuit.slots:,}, α = {circuit.alpha:,}, "
        f"seed {circuit.seed}",
        _line(circuit.description),
        _table(("signal", "role", "definition"), rows, len(graph.names)),
        _line(f"{counted(len(symbols), 'symbol')}: {_some(symbols, len(symbols))}" * bool(symbols)),
    )


def network_html(network: Network) -> str:
    """Return a network's timing, and its neurons and their incoming synapses by operation."""
    kinds = [(population.operation, population.model) for population in network.populations]
    neurons: Counter[tuple[str, str]] = Counter()
    synapses: Counter[tuple[str, str]] = Counter()
    for kind, population in zip(kinds, network.populations, strict=True):
        neurons[kind] += population.size
    for projection in network.projections:
        synapses[kinds[projection.target]] += len(projection)
    rows = [(*kind, count, synapses[kind]) for kind, count in islice(neurons.items(), 2 * _ROWS)]
    return _card(
        "Network",
        f"D = {network.dimensions:,}, K = {network.slots:,}, "
        f"{counted(network.neurons, 'stock neuron' if network.is_stock else 'phasor neuron')}, "
        f"{counted(network.synapses, 'synapse')}",
        _table(("operation", "model", "neurons", "synapses in"), rows, len(neurons)),
        _line(
            f"Inputs: {_some(network.inputs, len(network.inputs)) or 'none'}. "
            f"Outputs: {_some(network.outputs, len(network.outputs))}."
        ),
        _line(_timing(network.latency_ticks, network)),
    )


def run_html(run: Run) -> str:
    """Return the start of a run's outputs, and its cost. The check is left to `run.check()`."""
    network, cost = run.network, run.cost
    rows = [(name, _output(run, name)) for name in islice(run.outputs, _ROWS)]
    graded = f" ({cost.graded_spikes:,} graded)" if cost.graded_spikes else ""
    return _card(
        "Run",
        f"{counted(run.samples, 'sample')} on {run.engine}, D = {network.dimensions:,}, "
        f"K = {network.slots:,}{', under faults' if run.faults else ''}",
        _table(("output", "decoded from spikes"), rows, len(run.outputs)),
        _line(
            f"{counted(cost.neurons, 'neuron')}, {counted(cost.spikes, 'spike')}{graded}, "
            f"{counted(cost.synaptic_events, 'synaptic event')}."
        ),
        _line(_timing(cost.latency_ticks, network)),
    )


def _role(graph: Graph, name: str) -> str:
    node = graph.nodes[graph.names[name]]
    roles = [node.operation] * (node.settings.get("name") == name)
    return ", ".join(roles + ["output"] * (name in graph.outputs)) or "signal"


def _definition(graph: Graph, name: str, names: dict[int, str]) -> str:
    number = graph.names[name]
    node = graph.nodes[number]

    def said(other: int) -> str:
        return names.get(other) or formula(graph, other, names, flags=True)

    if node.settings.get("name") != name:
        return formula(graph, number, names, flags=True)
    if node.operation != "state":
        return ""
    then = said(graph.updates[number]) if number in graph.updates else "(no next value yet)"
    return f"first {said(node.operands[0])}, then {then}"


def _output(run: Run, name: str) -> str:
    values = run.outputs[name]
    if name in run.winners:
        labels = run.network.ports[name].labels
        return _some((labels[i] if i >= 0 else "(none)" for i in run.winners[name]), len(values))
    if values.ndim == 1:
        return _some((f"{value:.3f}" for value in values), len(values))
    first = _some(("-" if slot < 0 else str(slot) for slot in values[0]), values.shape[1])
    return f"{len(values):,} × {values.shape[1]:,} slots, starting {first}"


def _timing(latency: int, network: Network) -> str:
    pace = "cycle" if network.interval == 1 else f"{network.interval:,} cycles"
    return f"Latency {counted(latency, 'tick')}; one sample every {pace}."


def _some(items: Iterable[str], total: int) -> str:
    return ", ".join([*islice(items, _VALUES), *["..."] * (total > _VALUES)])


def _text(text: str) -> str:
    """Escape text for HTML. A span round each dollar sign keeps MathJax from pairing them."""
    cut = text if len(text) <= _LETTERS else text[: _LETTERS - 3] + "..."
    return escape(cut).replace("$", "<span>$</span>")


def _line(text: str) -> str:
    return f'<div style="margin:0.2em 0">{_text(text)}</div>' if text else ""


def _table(header: Sequence[str], rows: Sequence[Sequence[str | int]], total: int) -> str:
    if not rows:
        return ""
    sides = ["right" if isinstance(value, int) else "left" for value in rows[0]]

    def row(tag: str, values: Sequence[str | int]) -> str:
        texts = [f"{value:,}" if isinstance(value, int) else _text(value) for value in values]
        cells = (
            f'<{tag} style="text-align:{side}">{text}</{tag}>'
            for side, text in zip(sides, texts, strict=True)
        )
        return f"<tr>{''.join(cells)}</tr>"

    head, body = row("th", header), "".join(row("td", values) for values in rows)
    more = _line(f"and {total - len(rows):,} more" * (total > len(rows)))
    return f'<table style="margin:0.4em 0"><thead>{head}</thead><tbody>{body}</tbody></table>{more}'


def _card(kind: str, summary: str, *parts: str) -> str:
    heading = f"<div><strong>{kind}</strong>: {_text(summary)}</div>"
    return f'<div class="tex2jax_ignore mathjax_ignore">{heading}{"".join(parts)}</div>'

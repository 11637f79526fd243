"""A finite state machine whose whole transition table is one vector."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, Unpack

from qfhrr_snn.circuit.circuit import Circuit
from qfhrr_snn.errors import BadValueError, unknown
from qfhrr_snn.limits import memory_guard
from qfhrr_snn.operations.bundle import bundle
from qfhrr_snn.operations.cleanup import cleanup
from qfhrr_snn.operations.permute import permute
from qfhrr_snn.workloads.capacity import warn_if_crowded
from qfhrr_snn.workloads.user_data import Sizes, codebook, entries, label, labelled, listed

_RESERVED = ("input_symbol", "current_state", "next_state")


@memory_guard
def state_machine(
    transitions: Mapping[Any, Any],
    start: Any,
    stream: Iterable[Any] | None = None,
    **sizes: Unpack[Sizes],
) -> Circuit:
    """Build a state machine whose transition table is one vector. A sample is one step.

    Args:
        transitions: {state: {symbol: next state}} or {(state, symbol): next state}.
        start: The first state.
        stream: The symbols that become the circuit's samples. Without them, feed the input
            yourself; there, a symbol that the state has no transition for leads to any state.
        **sizes: The `dimensions`, `slots`, `alpha` and `seed` of `Circuit`.

    Returns:
        A circuit with the input `input_symbol` and the cleanup output `next_state`.

    Raises:
        ValueError: If a transition is malformed or repeated, `start` has none, or `stream` takes
            one that is not there.

    Warns:
        QfhrrWarning: If D is too small for the data. It names a D that is large enough.

    Example:
        >>> import qfhrr_snn as qs
        >>> switch = {"off": {"tap": "on"}, "on": {"tap": "off"}}
        >>> circuit = state_machine(switch, "off", ["tap"] * 3)
        >>> qs.simulate(circuit, engine="event").winner_names["next_state"]
        ['on', 'off', 'on']
    """
    table = _table(transitions)
    sources, symbols = zip(*table, strict=True)
    if (first := label(start)) not in sources:
        raise unknown("state with a transition", start, dict.fromkeys(sources), "start")

    circuit = Circuit(**sizes)
    codebook(circuit, symbols, _RESERVED)
    states = codebook(circuit, [*sources, *table.values()], _RESERVED)
    # Binding commutes, so each of a transition's three roles has its own permutation.
    memory = bundle(
        circuit[source] * permute(circuit[symbol] * permute(circuit[target]))
        for (source, symbol), target in table.items()
    )
    state = circuit.state("current_state", circuit[first])
    noisy = permute(permute(memory / state, -1) / circuit.input("input_symbol"), -1)
    circuit.update(state, circuit.output("next_state", cleanup(noisy, states)))
    circuit.description = f"A machine of {len(states)} states and {len(table)} transitions"

    # One transition is as strong as any other, so the first tells whether D is large enough.
    circuit.samples["input_symbol"] = [circuit[symbols[sources.index(first)]]]
    warn_if_crowded(circuit)
    circuit.samples.clear()
    if stream is not None:
        names = [label(symbol) for symbol in listed(stream, "the stream")]
        circuit.expected["next_state"] = _visited(table, first, names)
        circuit.samples["input_symbol"] = [circuit[name] for name in names]
    return circuit


def _table(transitions: Any) -> dict[tuple[str, str], str]:
    table: dict[tuple[str, str], str] = {}
    for key, value in entries(transitions, "transitions"):
        if isinstance(value, Mapping):
            row = labelled(value, f"state {key!r}") if value else {}
            found = {(label(key), symbol): target for symbol, target in row.items()}
        elif isinstance(key, tuple) and len(key) == 2:
            found = {(label(key[0]), label(key[1])): value}
        else:
            raise BadValueError(
                f"transitions holds {key!r}: {value!r}. Write {{state: {{symbol: next state}}}} "
                "or {(state, symbol): next state}."
            )
        for (state, symbol), target in found.items():
            if table.setdefault((state, symbol), label(target)) != label(target):
                raise BadValueError(f"state {state!r} has two transitions on {symbol!r}. Keep one.")
    listed(table, "transitions")
    return table


def _visited(table: Mapping[tuple[str, str], str], state: str, stream: list[str]) -> list[str]:
    visited = []
    for place, symbol in enumerate(stream):
        if (state, symbol) not in table:
            raise BadValueError(
                f"stream[{place}]: state {state!r} has no transition on {symbol!r}. "
                "Add one, or mend the stream."
            )
        visited.append(state := table[state, symbol])
    return visited

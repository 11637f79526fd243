"""A router: a command symbol chooses the one input that passes."""

from __future__ import annotations

from collections.abc import Iterable
from statistics import NormalDist
from typing import Any, Unpack

from qfhrr_snn.circuit.circuit import Circuit
from qfhrr_snn.errors import counted, warn
from qfhrr_snn.limits import MAX_OPERANDS, memory_guard, whole_number
from qfhrr_snn.operations.bundle import bundle
from qfhrr_snn.operations.gate import gate
from qfhrr_snn.operations.similarity import similarity
from qfhrr_snn.workloads.capacity import noise, round_size
from qfhrr_snn.workloads.user_data import Sizes, codebook, labelled, listed

_THRESHOLD = 0.5


@memory_guard
def router(routes: int | Iterable[Any] = 8, **sizes: Unpack[Sizes]) -> Circuit:
    """Pass one of several inputs unchanged, chosen in each sample by a command symbol.

    Each input has a gate, which opens if the command's similarity to that route's symbol is above
    a half. A bundle joins the gates. If the command is missing or like no route, nothing passes.

    Args:
        routes: The routes' names, or their number, which names them 0, 1, ...
        **sizes: The `dimensions`, `slots`, `alpha` and `seed` of `Circuit`.

    Returns:
        A circuit with the input `command`, which takes a route's name, an input "input NAME" for
        each route, and the output `routed`. In its samples each input carries the symbol
        "message NAME", and the routes are chosen in turn.

    Raises:
        ValueError: If there is no route, a name repeats, or it is that of a signal of this circuit.

    Warns:
        QfhrrWarning: If D is so small that two commands may be alike.

    Example:
        >>> import qfhrr_snn as qs
        >>> circuit = router(["left", "right"], dimensions=256)
        >>> inputs = {"input left": [3] * 256, "input right": [7] * 256}
        >>> run = qs.simulate(circuit, {**inputs, "command": ["right", None, "left"]}, "event")
        >>> run.outputs["routed"][:, 0].tolist()
        [7, -1, 3]
    """
    if not isinstance(routes, Iterable):
        routes = range(whole_number("routes", routes, 1, MAX_OPERANDS))
    names = list(labelled([(name, None) for name in listed(routes, "routes")], "routes"))
    circuit = Circuit(**sizes)
    taken = [f"{kind} {name}" for name in names for kind in ("input", "message")]
    symbols = codebook(circuit, names, ["command", "routed", *taken])
    command, gates = circuit.input("command"), []
    for name, symbol in zip(names, symbols, strict=True):
        gates.append(gate(circuit.input(f"input {name}"), similarity(command, symbol) > _THRESHOLD))
        circuit.samples[f"input {name}"] = [circuit.symbol(f"message {name}")]
    circuit.output("routed", bundle(gates))
    circuit.samples["command"] = symbols
    circuit.description = f"A router of {counted(len(names), 'input')}"

    def distinct(size: int) -> bool:
        pairs = len(names) * (len(names) - 1) // 2
        return NormalDist(0, noise(size, circuit.slots)).cdf(_THRESHOLD) ** pairs >= 0.999

    if not distinct(circuit.dimensions):
        warn(
            f"at D = {circuit.dimensions}, two of {len(names):,} commands may be so alike that "
            f"either opens both gates. Use D = {round_size(distinct)}."
        )
    return circuit

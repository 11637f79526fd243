"""What every export carries, whatever its format: a header, the network and a stimulus."""

from __future__ import annotations

import contextlib
import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qfhrr_snn.errors import BadValueError, QfhrrError
from qfhrr_snn.files.atomic import StrPath
from qfhrr_snn.limits import readable_version
from qfhrr_snn.network import CLOCK, SILENT, START, Network
from qfhrr_snn.network.reader import rebuild
from qfhrr_snn.network.writer import describe
from qfhrr_snn.saved_network import remembers_circuit

FORMAT = "qfhrr-snn export"
FORMAT_VERSION = 1  # scripts/driver.py and network.schema.json state it too
TICK_MS = 1.0

_SYNAPSE_COLUMNS = ("pre", "post", "weight", "delay")
_RULES = {
    "numbers": "Neurons are numbered from 0 across the network, population after population.",
    "drive": "Sample n opens at tick n * period_ticks. For slot q in dimension d, make neuron "
    "first_neuron + d of the input fire q ticks later; for -1, not at all. clock_neuron fires as "
    "every sample opens, and start_neuron as the first does. Either may be null.",
    "duration": "Run for ticks_for_one_sample, plus period_ticks for each further sample.",
    "window": "An output answers sample n in the `slots` ticks from offset_ticks + n * "
    "period_ticks on.",
    "slot": "Neuron first_neuron + d fires once, and its tick within the window is the slot of "
    "dimension d. No spike is a missing value.",
    "binary": "Neuron first_neuron + j fires if bit j of a two's complement integer is set. "
    "Divide that integer by divisor.",
    "boolean": "The condition holds if the one neuron fires.",
    "payload": "The neuron's one graded spike carries an integer. Divide it by divisor.",
    "winners": "In their own window, the one of these neurons that fires picks a label.",
    "threshold": "A threshold neuron keeps no state. It fires in tick t if the weights of the "
    "spikes sent to it in tick t - delay sum to its threshold or more.",
    "arithmetic": "A network that was fitted to a chip has that chip's largest_sum and overflow. "
    "With wrap, the sum is taken round into -largest_sum - 1..largest_sum. With saturate, the "
    "weights of each sign are summed apart, and stop at a size of largest_sum.",
}


@dataclass(frozen=True)
class Contents:
    """A network and its stimulus: (inputs, samples, D) slots, with -1 for no spike."""

    network: Network
    stimulus: np.ndarray

    @property
    def samples(self) -> int:
        return self.stimulus.shape[1]

    @property
    def inputs(self) -> dict[str, np.ndarray]:
        pairs = zip(self.network.inputs, self.stimulus, strict=True)
        return {name: np.ma.masked_equal(rows, SILENT) for name, rows in pairs}


@dataclass(frozen=True)
class Outcome:
    """What came of running an export. It is `intact` if its checksum still holds."""

    target: str
    tool: str
    contents: Contents
    spikes: np.ndarray
    intact: bool
    estimates: Mapping[str, float] = field(default_factory=dict)


def make_header(network: Network, target: str) -> dict[str, Any]:
    """Return all that is needed to drive a network and read it, as JSON data."""
    first = network.first_neurons.tolist()
    timers = {p.name: first[n] for n, p in enumerate(network.populations) if p.model == "source"}

    def neurons(number: int) -> dict[str, int]:
        population = network.populations[number]
        size, offset = int(population.size), int(population.offset)
        return {"first_neuron": first[number], "size": size, "offset_ticks": offset}

    def port(name: str) -> dict[str, Any]:
        own = network.ports[name]
        entry = {"name": name, "code": own.code, **neurons(own.population)}
        if own.code in ("binary", "payload"):
            entry["divisor"] = network.alpha * network.dimensions
        if own.winners is not None:
            entry["winners"] = {**neurons(own.winners), "labels": list(own.labels)}
        return entry

    return {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "target": target,
        "dimensions": network.dimensions,
        "slots": network.slots,
        "tick_ms": TICK_MS,
        "latency_ticks": int(network.latency_ticks),
        "period_ticks": int(network.period),
        "ticks_for_one_sample": int(network.duration(1)),
        "inputs": [port(name) for name in network.inputs],
        "clock_neuron": timers.get(CLOCK),
        "start_neuron": timers.get(START),
        "outputs": [port(name) for name in network.outputs],
        "rules": _RULES,
    }


def checked_header(header: Any, path: StrPath) -> dict[str, Any]:
    if not isinstance(header, dict) or header.get("format") != FORMAT:
        raise foreign(path)
    readable_version(header.get("version"), FORMAT_VERSION, path)
    return header


def checked_contents(network: Network, stimulus: Any, path: StrPath) -> Contents:
    """Pair a network from a file with its stimulus, which a user may have replaced."""
    if not remembers_circuit(network):
        raise BadValueError(f"{path} is damaged: its circuit does not match. Export it again.")
    inputs, size, last = len(network.inputs), network.dimensions, network.slots - 1
    stimulus = np.asarray(stimulus)
    if not (
        stimulus.ndim == 3
        and stimulus.shape == (inputs, max(stimulus.shape[1], 1), size)
        and stimulus.dtype.kind in "iu"
        and np.all((stimulus >= SILENT) & (stimulus <= last))
    ):
        raise BadValueError(
            f"{path}: the stimulus must be integers from -1 to {last}, shaped ({inputs}, samples, "
            f"{size}). It has shape {stimulus.shape} and type {stimulus.dtype}."
        )
    return Contents(network, stimulus.astype(np.int16))


def checksum(header: Mapping[str, Any], arrays: Iterable[np.ndarray]) -> str:
    """Return a digest of values, not of bytes, so that saving them another way keeps it."""
    rest = {key: value for key, value in header.items() if key != "checksum"}
    digest = hashlib.sha256(json.dumps(rest, sort_keys=True).encode())
    for array in arrays:
        digest.update(str(np.shape(array)).encode())
        digest.update(np.ascontiguousarray(array, "<f8").reshape(-1).data)
    return digest.hexdigest()


def flat_arrays(network: Network) -> dict[str, np.ndarray]:
    """Return the thresholds (0 for a neuron with none) and synapses, by network-wide number."""
    first, projections = network.first_neurons.astype(np.int32), network.projections
    columns = {
        "threshold": [
            np.zeros(p.size, np.int64) if p.thresholds is None else p.thresholds
            for p in network.populations
        ],
        "pre": [p.pre + first[p.source] for p in projections],
        "post": [p.post + first[p.target] for p in projections],
        "weight": [p.weight for p in projections],
        "delay": [p.delay for p in projections],
    }
    return {
        name: np.concatenate([np.empty(0, np.int32), *parts]) for name, parts in columns.items()
    }


def outline(network: Network) -> dict[str, Any]:
    """Return as JSON data what `flat_arrays` leaves out: populations, ports and the circuit."""
    document = describe(network, lambda array: array)
    del document["projections"]
    for population in document["populations"]:
        del population["thresholds"]
    return json.loads(json.dumps(document, default=lambda array: array.tolist()))


def stock_network(document: Any, arrays: Mapping[str, np.ndarray], path: StrPath) -> Network:
    """Return the network of threshold neurons that `outline` and `flat_arrays` took apart."""
    with refusing_damage(path):
        first = np.cumsum([0, *(population["size"] for population in document["populations"])])
        thresholds = np.split(arrays["threshold"], first[1:-1])
        populations = [
            {**population, "thresholds": None if population["model"] == "source" else own}
            for population, own in zip(document["populations"], thresholds, strict=True)
        ]
        columns = np.stack([arrays[name] for name in _SYNAPSE_COLUMNS])
        source, target = np.searchsorted(first, columns[:2], "right") - 1
        projections = []
        for chosen in grouped(source * len(first) + target):
            pre, post, weight, delay = columns[:, chosen]
            sender, receiver = int(source[chosen[0]]), int(target[chosen[0]])
            projections.append(
                {"source": sender, "target": receiver, "inlet": "current"}
                | {"pre": pre - first[sender], "post": post - first[receiver]}
                | {"weight": weight, "delay": delay}
            )
    whole = {**document, "populations": populations, "projections": projections}
    return rebuild(whole, np.asarray, path)


def grouped(keys: np.ndarray) -> list[np.ndarray]:
    """Return the places of each distinct key, in the order of the keys."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else []


@contextlib.contextmanager
def refusing_damage(path: StrPath) -> Iterator[None]:
    """Turn what ill-formed data raises into a refusal."""
    try:
        yield
    except QfhrrError:
        raise
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise BadValueError(f"{path} is damaged: {cause:.200}. Export it again.") from error


def foreign(path: StrPath) -> BadValueError:
    return BadValueError(
        f"{path} is not a qfhrr-snn export. Give the file or folder that `qfhrr-snn export` wrote."
    )

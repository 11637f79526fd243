"""`qfhrr-snn list`."""

from __future__ import annotations

import inspect
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from qfhrr_snn import workloads
from qfhrr_snn.circuit.file import load_circuit, shipped_circuits
from qfhrr_snn.cli import options
from qfhrr_snn.engines import ENGINES
from qfhrr_snn.hardware.chips import load_chip, shipped_chips

_HEADINGS = {
    "circuits": "circuits (qfhrr-snn run NAME)",
    "builders": "builders for your own data (qfhrr_snn.workloads.NAME)",
    "engines": "engines (--engine NAME)",
    "chips": "chips (qfhrr-snn map CIRCUIT --chip NAME)",
}
_ENGINE_NOTES = {
    "brian2": "Brian2's NumPy target; the default, and needs no compiler",
    "brian2-cython": "Brian2's Cython target; needs a C++ compiler",
    "brian2-cpp": "Brian2's C++ standalone; needs a C++ compiler and make",
    "event": "Follows the spikes and not the ticks; the one for large runs",
}


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments to `parser`."""
    options.add_json(parser)


def execute(arguments: Namespace) -> int:
    """Carry out the command with the parsed `arguments`, and return its exit status."""
    shipped = _shipped()
    if arguments.json:
        options.print_json(shipped)
        return 0
    width = max(len(entry["name"]) for entries in shipped.values() for entry in entries)
    for kind, entries in shipped.items():
        print(_HEADINGS[kind])
        for entry in entries:
            sizes = f"D={entry['dimensions']} K={entry['slots']}  " if "slots" in entry else ""
            print(f"  {entry['name']:<{width}}  {sizes}{entry['description']}".rstrip())
        print()
    print(f"To change a circuit, copy its file from {Path(shipped['circuits'][0]['file']).parent}")
    return 0


def _shipped() -> dict[str, list[dict[str, Any]]]:
    circuits = []
    for name, path in shipped_circuits().items():
        circuit = load_circuit(path)
        sizes = {"dimensions": circuit.dimensions, "slots": circuit.slots}
        circuits.append({**_entry(name, circuit.description), **sizes, "file": str(path)})
    public = {name: getattr(workloads, name) for name in sorted(workloads.__all__, key=str.lower)}
    return {
        "circuits": circuits,
        "builders": [
            _entry(name, inspect.getdoc(builder) or "")
            for name, builder in public.items()
            if callable(builder)
        ],
        "engines": [_entry(name, _ENGINE_NOTES.get(name, "")) for name in ENGINES],
        "chips": [
            _entry(name, load_chip(path).description) for name, path in shipped_chips().items()
        ],
    }


def _entry(name: str, text: str) -> dict[str, str]:
    return {"name": name, "description": text.partition("\n")[0].removesuffix(".")}

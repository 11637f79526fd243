"""Symbols stored in one vector: records, the analogy between two of them, and sequences."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, Unpack

from qfhrr_snn.algebra.values import is_missing
from qfhrr_snn.circuit.circuit import Circuit
from qfhrr_snn.errors import BadValueError
from qfhrr_snn.graph import Signal
from qfhrr_snn.limits import memory_guard
from qfhrr_snn.operations.bundle import bundle
from qfhrr_snn.operations.cleanup import cleanup
from qfhrr_snn.operations.permute import permute
from qfhrr_snn.workloads.capacity import warn_if_crowded
from qfhrr_snn.workloads.user_data import Sizes, codebook, label, labelled, listed


@memory_guard
def records(table: Mapping[Any, Any], **sizes: Unpack[Sizes]) -> Circuit:
    """Store key-value records in one vector, to look a value up by its record and field.

    Args:
        table: {record: {field: value}}, or {field: value} for a single record. A value of None or
            NaN is left out.
        **sizes: The `dimensions`, `slots`, `alpha` and `seed` of `Circuit`.

    Returns:
        A circuit with the input `field_name`, for several records also `record_name`, and the
        cleanup output `field_value`. Its samples ask for every value.

    Raises:
        ValueError: If the table or a record is empty, two keys have one name, or a name is that of
            an input or the output.

    Warns:
        QfhrrWarning: If D is too small for the data. It names a D that is large enough.

    Example:
        >>> import qfhrr_snn as qs
        >>> circuit = records({"owl": {"eats": "mice"}, "cow": {"eats": "grass"}})
        >>> asked = {"record_name": "cow", "field_name": "eats"}
        >>> qs.simulate(circuit, asked, "event").winner_names["field_value"]
        ['grass']
    """
    given = labelled(table, "the table")
    nested = any(hasattr(row, "items") for row in given.values())
    rows = {
        name: _fields(row, f"record {name!r}" if nested else "the table")
        for name, row in (given if nested else {"": given}).items()
    }
    cells = [(name, field, value) for name, row in rows.items() for field, value in row.items()]
    names, fields, values = zip(*cells, strict=True)

    circuit = Circuit(**sizes)
    reserved = ("record_name", "field_name", "field_value")
    codebook(circuit, [*fields, *(names if nested else ())], reserved)
    book = codebook(circuit, values, reserved)
    stored = {name: _record(circuit, row) for name, row in rows.items()}
    if nested:
        memory = bundle(circuit[name] * permute(record) for name, record in stored.items())
        record = permute(memory / circuit.input("record_name"), -1)
        circuit.samples["record_name"] = [circuit[name] for name in names]
    else:
        record = stored[""]
    circuit.output("field_value", cleanup(permute(record / circuit.input("field_name"), -1), book))
    circuit.samples["field_name"] = [circuit[field] for field in fields]
    circuit.expected["field_value"] = list(values)
    circuit.description = f"Records with {len(values)} values"
    warn_if_crowded(circuit)
    return circuit


@memory_guard
def analogy(
    source: Mapping[Any, Any], target: Mapping[Any, Any], **sizes: Unpack[Sizes]
) -> Circuit:
    """Store two records, to ask what in the target plays a value's role in the source.

    Args:
        source: {field: value}, whose values are asked about.
        target: {field: value}, whose values are the answers.
        **sizes: The `dimensions`, `slots`, `alpha` and `seed` of `Circuit`.

    Returns:
        A circuit with the input `source_value` and the cleanup output `target_value`. Its samples
        ask for each value that fills just one field of the source, if the target has that field.

    Raises:
        ValueError: If there is no such value, or a name is that of the input or the output.

    Warns:
        QfhrrWarning: If D is too small for the data. It names a D that is large enough.

    Example:
        >>> import qfhrr_snn as qs
        >>> circuit = analogy({"money": "dollar", "food": "pie"}, {"money": "peso", "food": "taco"})
        >>> qs.simulate(circuit, {"source_value": "dollar"}, "event").winner_names["target_value"]
        ['peso']
    """
    first, second = _fields(source, "the source"), _fields(target, "the target")
    filled = list(first.values())
    asked = [field for field in first if field in second and filled.count(first[field]) == 1]
    if not asked:
        raise BadValueError(
            "the records have no analogy. Give both a field whose value in the source is unique."
        )
    circuit = Circuit(**sizes)
    reserved = ("source_value", "target_value")
    codebook(circuit, [*first, *second, *filled], reserved)
    book = codebook(circuit, second.values(), reserved)
    role = _record(circuit, first) / permute(circuit.input("source_value"))
    circuit.output("target_value", cleanup(permute(_record(circuit, second) / role, -1), book))
    circuit.samples["source_value"] = [circuit[first[field]] for field in asked]
    circuit.expected["target_value"] = [second[field] for field in asked]
    circuit.description = f"An analogy between records of {len(first)} and {len(second)} fields"
    warn_if_crowded(circuit)
    return circuit


@memory_guard
def sequence(items: Iterable[Any], **sizes: Unpack[Sizes]) -> Circuit:
    """Store a sequence by permutation, and play it back one item a sample.

    Args:
        items: The items in order, which may repeat. Each becomes the symbol `str(item)`.
        **sizes: The `dimensions`, `slots`, `alpha` and `seed` of `Circuit`.

    Returns:
        A circuit with no input, and the cleanup output `recalled_item`.

    Raises:
        ValueError: If there are no items, or one has the name of a signal of this circuit.

    Warns:
        QfhrrWarning: If D is too small for the data. It names a D that is large enough.

    Example:
        >>> import qfhrr_snn as qs
        >>> qs.simulate(sequence("abba"), engine="event").winner_names["recalled_item"]
        ['a', 'b', 'b', 'a']
    """
    names = [label(item) for item in listed(items, "the sequence")]
    circuit = Circuit(**sizes)
    book = codebook(circuit, names, ("shifted_memory", "recalled_item"))
    memory = bundle(permute(circuit[name], place) for place, name in enumerate(names))
    shifted = circuit.state("shifted_memory", memory)
    circuit.update(shifted, permute(shifted, -1))
    circuit.output("recalled_item", cleanup(shifted, book))
    circuit.steps, circuit.expected["recalled_item"] = len(names), names
    circuit.description = f"A sequence of {len(names)} items"
    warn_if_crowded(circuit)
    return circuit


def _fields(row: Any, what: str) -> dict[str, str]:
    fields = {key: label(v) for key, v in labelled(row, what).items() if not is_missing(v)}
    if not fields:
        raise BadValueError(f"{what} has no value. Give it one, or leave it out.")
    return fields


def _record(circuit: Circuit, fields: Mapping[str, str]) -> Signal:
    """Binding commutes, so values are permuted: a symbol may be a field here and a value there."""
    return bundle(circuit[field] * permute(circuit[value]) for field, value in fields.items())

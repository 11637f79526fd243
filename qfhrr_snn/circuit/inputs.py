"""Checks on the inputs that are fed to a circuit."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from qfhrr_snn.errors import BadValueError, unknown
from qfhrr_snn.limits import MAX_SAMPLES, whole_number


def symbol_rows(value: Any, names: Sequence[str], where: str) -> list[int] | None:
    """Return the places among `names` of a symbol's name or a list of them; None for others."""
    listed = [value] if isinstance(value, str) else value
    if isinstance(listed, np.ndarray) and listed.dtype.kind == "U":
        listed = listed.tolist()
    if not (isinstance(listed, list | tuple) and listed and isinstance(listed[0], str)):
        return None
    places = {name: place for place, name in enumerate(names)}
    wanted = [unicodedata.normalize("NFC", str(name)) for name in listed]
    for name in wanted:
        if name not in places:
            raise unknown("symbol", name, names, where)
    return [places[name] for name in wanted]


def gather_inputs(
    given: Mapping[str, Any] | None,
    wanted: Sequence[str],
    dimensions: int,
    samples: int | None,
    steps: int | None,
    convert: Callable[[Any, str], np.ndarray],
) -> tuple[dict[str, np.ndarray], int]:
    """Return every input converted and shaped (samples, D), and the number of samples.

    A single vector is repeated for all samples, without a copy. `steps` is the number of samples
    if neither `samples` nor an input sets it.
    """
    if not isinstance(given, Mapping | None):
        raise BadValueError(f"inputs must be a dict from the names {list(wanted)} to arrays.")
    given = {
        unicodedata.normalize("NFC", str(name)): value for name, value in (given or {}).items()
    }
    for name in given.keys() - set(wanted):
        raise unknown("input", name, wanted)
    lengths = (
        {} if samples is None else {"samples": whole_number("samples", samples, 1, MAX_SAMPLES)}
    )
    arrays = {}
    for name in wanted:
        where = f"input {name!r}"
        if name not in given:
            raise BadValueError(
                f"{where} has no values. Give them in the inputs, or with --input {name}=FILE. "
                "A circuit's [samples] serve if you run the circuit, not its compiled network."
            )
        array = convert(given[name], where)
        if dimensions == 1 and array.ndim == 2 and len(array) == 1:
            array = array.T  # a file with one column is read as one vector
        if array.ndim not in (1, 2) or array.shape[-1] != dimensions or not array.size:
            raise BadValueError(
                f"{where} has shape {array.shape}, but the circuit has D = {dimensions}. "
                f"Give (samples, {dimensions}) with at least one sample, or ({dimensions},)."
            )
        arrays[name] = array.reshape(-1, dimensions)
        if len(arrays[name]) > 1:
            lengths[where] = len(array)
    if len(set(lengths.values())) > 1:
        firsts = {length: where for where, length in reversed(lengths.items())}
        found = ", ".join(f"{length} for {where}" for length, where in reversed(firsts.items()))
        raise BadValueError(f"the numbers of samples differ: {found}. Make them equal.")
    count = max(lengths.values(), default=whole_number("steps", steps or 1, 1, MAX_SAMPLES))
    return {name: _repeated(array, count) for name, array in arrays.items()}, count


def _repeated(rows: np.ndarray, count: int) -> np.ndarray:
    """Return `count` rows: those given, or a view that repeats a single one."""
    if len(rows) == count:
        return rows
    shape = (count, *rows.shape[1:])
    if isinstance(rows, np.ma.MaskedArray):
        mask = np.broadcast_to(np.ma.getmaskarray(rows), shape)
        return np.ma.MaskedArray(np.broadcast_to(rows.data, shape), mask)
    return np.broadcast_to(rows, shape)

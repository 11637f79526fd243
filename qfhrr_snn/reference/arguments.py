"""Checks on arguments that the integer and the complex array functions share."""

from __future__ import annotations

from typing import Any

import numpy as np

from qfhrr_snn.errors import BadValueError, unknown
from qfhrr_snn.operations.cleanup import Cleanup
from qfhrr_snn.operations.condition import RELATIONS, checked_threshold


def condition_settings(relation: str, threshold: Any) -> dict[str, str]:
    if not isinstance(relation, str) or relation not in RELATIONS:
        raise unknown("relation", relation, RELATIONS)
    return {"relation": relation, "threshold": checked_threshold(threshold)}


def booleans(values: Any, shape: tuple[int, ...], name: str) -> np.ndarray:
    """Return one boolean for each vector of a batch that has this shape."""
    array = np.asarray(values)
    if array.dtype != bool or (shape and array.shape not in (shape, ())):
        raise BadValueError(
            f"{name} is {array.dtype} of shape {array.shape}. Give booleans of shape {shape}."
        )
    return np.broadcast_to(array, shape or array.shape)


def sequence(x: np.ndarray) -> np.ndarray:
    if x.ndim < 2 or not x.size:
        raise BadValueError(f"x has shape {x.shape}. Give (samples, D), with at least one sample.")
    return x


def sequences(stack: np.ndarray) -> np.ndarray:
    """Return (N, samples, D) operands, of which one may come alone."""
    if stack.ndim not in (2, 3) or not stack.size:
        raise BadValueError(
            f"stack has shape {stack.shape}. Give (samples, D), or (N, samples, D) for N operands."
        )
    return stack.reshape(-1, *stack.shape[-2:])


def choose(
    x: np.ndarray, keys: np.ndarray, values: np.ndarray | None, threshold: Any, *sizes: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return a cleanup's winners and results: for slots if `sizes` gives K and α, or phasors."""
    values = keys if values is None else values
    for name, book in (("candidates", keys), ("values", values)):
        if not (
            book.ndim >= 2
            and book.size
            and book.shape[-2:] == (keys.shape[-2], *x.shape[-1:])
            and book.shape[:-2] in ((), x.shape[:-1])
        ):
            raise BadValueError(
                f"{name} has shape {book.shape}. Give (M, {x.shape[-1]}), with M at least 1, or "
                "one such for each vector of x."
            )
    settings = {} if threshold is None else {"threshold": checked_threshold(threshold)}
    slots, alpha = sizes or (0, 1)
    definition = Cleanup(slots, alpha, x.shape[-1], settings)
    books = (book.reshape(-1, *book.shape[-2:]) for book in (keys, values))
    formula = definition.integer_choice if sizes else definition.complex_choice
    result = formula(x.reshape(-1, x.shape[-1]), *books)
    return np.reshape(np.asarray(definition.winners), x.shape[:-1])[()], result.reshape(x.shape)

"""A small part of a run's spikes, read without touching the rest."""

from __future__ import annotations

from typing import Any

import numpy as np

from qfhrr_snn.errors import BadValueError
from qfhrr_snn.network import SpikeTrain
from qfhrr_snn.simulation.run import Run


def checked_run(run: Any) -> Run:
    if not isinstance(run, Run):
        raise BadValueError(f"expected a run, not a {type(run).__name__}. Make one with simulate.")
    return run


def chosen(name: str, given: Any, total: int) -> np.ndarray:
    """Return sorted indices below `total`, from a count of the first ones or from a list."""
    if isinstance(given, int | np.integer) and not isinstance(given, bool):
        given = range(min(given, total))
    indices = np.asarray(given)
    if indices.ndim != 1 or indices.dtype.kind not in "iu" or not len(indices):
        raise BadValueError(
            f"{name} must be a count, such as 4, or whole numbers, such as range(10, 14)."
        )
    if indices.min() < 0 or indices.max() >= total:
        raise BadValueError(f"this run has {name} 0 to {total - 1:,}. Choose among those.")
    return np.unique(indices).astype(np.int64)


def spikes_of(train: SpikeTrain, samples: np.ndarray, neurons: np.ndarray) -> np.ndarray:
    """Return rows of (tick, neuron, sample, payload) for some samples and neurons.

    A spike outside every window counts with the sample before it, or else with the first.
    """
    part = np.ix_(samples, neurons)
    grid = train.grid[part]
    row, column = np.nonzero(grid >= 0)
    ticks = train.offset + samples[row] * train.period + grid[row, column]
    payloads = np.ones_like(ticks) if train.payloads is None else train.payloads[part][row, column]

    extra = train.extra[np.isin(train.extra[:, 1], neurons)]
    owners = np.clip((extra[:, 0] - train.offset) // train.period, 0, len(train.grid) - 1)
    carried = extra[:, 2] if extra.shape[1] > 2 else np.ones_like(owners)
    return np.concatenate(
        [
            np.column_stack([ticks, neurons[column], samples[row], payloads]),
            np.column_stack([extra[:, :2], owners, carried])[np.isin(owners, samples)],
        ]
    )


def spikes_between(train: SpikeTrain, neuron: int, start: int, stop: int) -> np.ndarray:
    """Return rows of (tick, payload) for one neuron's spikes in the ticks start..stop-1."""
    ends = np.clip((np.array([start, stop]) - train.offset) // train.period, 0, len(train.grid) - 1)
    rows = spikes_of(train, np.arange(ends[0], ends[1] + 1), np.array([neuron]))
    return rows[(rows[:, 0] >= start) & (rows[:, 0] < stop)][:, [0, 3]]

"""A classifier of time series with any number of channels, by n-grams of their steps."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from qfhrr_snn.algebra.tables import DEFAULT_ALPHA
from qfhrr_snn.circuit.circuit import Circuit
from qfhrr_snn.errors import BadValueError, counted
from qfhrr_snn.graph import Signal
from qfhrr_snn.limits import MAX_OPERANDS, whole_number
from qfhrr_snn.network import SILENT
from qfhrr_snn.operations.bundle import bundle
from qfhrr_snn.workloads.ngram_classifier import NgramClassifier, fixed_symbol
from qfhrr_snn.workloads.user_data import measurements
from qfhrr_snn.workloads.value_codes import LevelCode


class SeriesClassifier(NgramClassifier):
    """Time series classified by n-grams of their steps, trained and tested in spikes.

    A value enters as a level, by its rank among the channel's training values, so units and
    outliers do not matter. The network binds each level to its channel and bundles them into a
    step. It binds each step to the permuted n − 1 before it, and an accumulator sums these n-grams.
    A class's prototype is that sum over its training series, and a cleanup finds the nearest.

    `X` is a list of (channels, time) arrays of any lengths, or one (series, channels, time) array.
    A series of one channel may be (time,). NaN, None and masked values are missing, and send no
    spikes. A series with fewer than n steps has its last one repeated.

    Args:
        n: The steps in an n-gram, from 1 to 64.
        levels: The levels of a channel, which are equally common in training; at least 2.
        bandwidth: The difference in rank, from 0 to 1, at which two values are unrelated.
        dimensions: D, the length of every vector.
        slots: K, the number of phases that a dimension can take.
        alpha: The scale of the integer cosine and sine tables.
        seed: Picks the symbols of the levels and channels.
        engine: The engine that trains and predicts. Every run is cross-checked.

    Attributes:
        classes_: The (classes,) distinct labels, sorted.
        circuit_: The trained circuit, for `simulate`, sweeps and exports. `encode` makes its inputs
            "channel 0", "channel 1", ... and `mark`. Its signal `sum` is the accumulator, and its
            output `label` the cleanup over the symbols "class NAME". Its own samples are the first
            32 steps of up to three training series.

    Example:
        >>> time = np.arange(40)
        >>> model = SeriesClassifier().fit([np.sin(time / 4), np.sin(time * 2)], ["slow", "fast"])
        >>> model.predict([np.cos(time[:15] * 2), np.cos(time[:30] / 4)]).tolist()
        ['fast', 'slow']
    """

    _noun = "series"

    def __init__(
        self,
        n: int = 2,
        *,
        levels: int = 21,
        bandwidth: float = 1 / 3,
        dimensions: int = 1024,
        slots: int = 16,
        alpha: int = DEFAULT_ALPHA,
        seed: int = 0,
        engine: str = "event",
    ) -> None:
        self.n, self.levels, self.bandwidth = n, levels, bandwidth
        self.dimensions, self.slots, self.alpha = dimensions, slots, alpha
        self.seed, self.engine = seed, engine

    def _learn_alphabet(self, items: list[Any], circuit: Circuit) -> Signal:
        levels = whole_number("levels", self.levels, 2, MAX_OPERANDS)
        self._alphabet = LevelCode(circuit, "level", 0, 1, levels, bandwidth=self.bandwidth).names
        filled = [series for series in _arrays(items) if series.size]
        if not filled:
            raise BadValueError("every series in X is empty. Give (channels, time) arrays.")
        between = (np.arange(levels - 1) + 0.5) / (levels - 1)
        known = [row[~np.isnan(row)] for row in np.concatenate(filled, axis=1)]
        self._edges = [np.quantile(x, between, method="nearest") if len(x) else x for x in known]
        self._inputs = [f"channel {number}" for number in range(len(known))]
        parts = [circuit.input(name) * fixed_symbol(circuit, f"in {name}") for name in self._inputs]
        return circuit.signal("step", bundle(parts) if len(parts) > 1 else parts[0])

    def _codes(self, items: list[Any]) -> Iterator[np.ndarray]:
        for series in _arrays(items, len(self._edges)):
            codes = np.full((series.shape[1], len(self._edges)), SILENT)
            for column, row, edges in zip(codes.T, series, self._edges, strict=False):
                if len(edges):  # a value that equals several edges takes the level in their middle
                    levels = (edges.searchsorted(row) + edges.searchsorted(row, "right")) // 2
                    column[:] = np.where(np.isnan(row), SILENT, levels)
            yield np.concatenate([codes, *[codes[-1:]] * (self._n - len(codes))])


def _arrays(items: list[Any], channels: int | None = None) -> Iterator[np.ndarray]:
    """Yield each series as (channels, time) floats. By default the first sets `channels`."""
    for place, item in enumerate(items):
        series = measurements([] if item is None else item, f"the values of X[{place}]")
        if series.ndim not in (1, 2):
            raise BadValueError(
                f"X[{place}] has shape {series.shape}. Give a list of (channels, time) arrays; "
                "for one series, [series]."
            )
        if not series.size:
            yield np.empty((0, 0))
            continue
        rows = np.atleast_2d(series)
        channels = channels or len(rows)
        if len(rows) != channels:
            raise BadValueError(
                f"X[{place}] has shape {series.shape}, but the training series have "
                f"{counted(channels, 'channel')}. Give a list of (channels, time) arrays; "
                "transpose any that are (time, channels)."
            )
        yield rows

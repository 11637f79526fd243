"""A Legendre delay network, which keeps a signal's recent past in a few coefficients."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from qfhrr_snn.algebra.tables import DEFAULT_ALPHA
from qfhrr_snn.algebra.values import check_slots
from qfhrr_snn.circuit.circuit import Circuit
from qfhrr_snn.circuit.symbols import drawn_angles
from qfhrr_snn.errors import BadValueError, warn
from qfhrr_snn.graph import Signal
from qfhrr_snn.limits import MAX_SLOTS, memory_guard, require_memory, whole_number
from qfhrr_snn.operations.power import power
from qfhrr_snn.workloads.fractional_powers import as_points
from qfhrr_snn.workloads.user_data import Sizes, checked_run, listed, one_number

_LONGEST_DELAY, _HIGHEST_ORDER = 1000, 32
_LARGEST_ANGLE = 0.85 * np.pi  # the rest of the half circle is room for rounding errors
_COARSE = 0.25  # the rounding error that draws a warning, as a share of the signal's RMS


class LegendreDelay:
    """A Legendre delay network: a signal's recent past, held in a few phases and read back.

    The state is the signal's last window, as coefficients of the Legendre polynomials. A number is
    an angle in proportion to it, so a centered power multiplies and a bind adds. Every product is
    rounded to a slot. Each dimension runs the same system at a gain of its own, so their rounding
    errors partly cancel in the decoded mean.

    Args:
        delay: The samples by which to delay the signal, from 0 to 1,000, or a list of such delays.
            The longest sets the window.
        order: The number of coefficients, from 1 to 32. They follow up to about order / 5 periods
            of a signal in the window.
        limit: The largest magnitude that the signal may have.
        **sizes: The `dimensions`, `slots`, `alpha` and `seed` of `Circuit`. Products need fine
            slots and few dimensions, so here K is 256 and D is 64 by default.

    Attributes:
        circuit: It has the input `signal`, the signals "coefficient 0", "coefficient 1", ..., and
            an output "delayed N" for each delay. Its samples are a sine wave.

    Raises:
        ValueError: If a delay or the order is out of its range, or the limit is not above 0.

    Example:
        >>> wave = np.sin(np.arange(40) / 4)
        >>> late = LegendreDelay(delay=8).read(wave)
        >>> bool(np.abs(late[20:] - wave[12:-8]).max() < 0.1)
        True
    """

    @memory_guard
    def __init__(
        self,
        delay: int | Iterable[int] = 10,
        *,
        order: int = 6,
        limit: float = 1.0,
        **sizes: Unpack[Sizes],
    ) -> None:
        self._several = isinstance(delay, Iterable)
        delays = listed(delay, "delay") if self._several else [delay]
        self._delays = [whole_number("delay", each, 0, _LONGEST_DELAY) for each in delays]
        order = whole_number("order", order, 1, _HIGHEST_ORDER)
        self._limit = one_number(limit, "limit")
        window = max(self._delays) + 1
        self._step, self._entry = _system(order, window)
        places = (2 * np.array(self._delays) + 1) / window - 1
        self._taps = np.polynomial.legendre.legvander(places, order - 1)

        # Each value is divided by the most that any signal can make of it, so that none wraps.
        response = self._coefficients(np.eye(1, 20 * window)[0])
        bounds, self._ranges = (abs(x).sum(axis=0) for x in (response, response @ self._taps.T))
        chosen: Sizes = {"dimensions": 64, "slots": 256, **sizes}
        # The tables go unused, so α need only be too large to draw a warning.
        chosen.setdefault("alpha", max(DEFAULT_ALPHA, check_slots(chosen["slots"])))
        self.circuit = circuit = Circuit(**chosen)
        spread = drawn_angles(circuit.seed, "#gains", circuit.dimensions) / (4 * np.pi)
        self._gains = _LARGEST_ANGLE * (1 - spread)

        signal, zero = circuit.input("signal"), circuit.symbol("zero", [0] * circuit.dimensions)
        states = [circuit.state(f"last coefficient {n}", zero) for n in range(order)]
        rows = np.column_stack([self._step * bounds, self._entry]) / bounds[:, None]
        coefficients = [
            circuit.signal(f"coefficient {n}", _weighted_sum([*states, signal], row))
            for n, row in enumerate(rows)
        ]
        for state, coefficient in zip(states, coefficients, strict=True):
            circuit.update(state, coefficient)
        taps = self._taps * bounds / self._ranges[:, None]
        for each, row in dict(zip(self._delays, taps, strict=True)).items():
            circuit.output(f"delayed {each}", _weighted_sum(coefficients, row))
        wave = np.sin(np.pi * np.arange(min(4 * window, 100)) / window)
        circuit.samples["signal"] = list(self.encode(self._limit * wave))
        circuit.description = f"A Legendre delay network of order {order} over {window} samples"

    @memory_guard
    def encode(self, signal: ArrayLike) -> np.ndarray:
        """Encode a signal for the circuit's input `signal`.

        Args:
            signal: (samples,) numbers from −limit to limit.

        Returns:
            (samples, D) complex phasors, which serve at any K.

        Raises:
            ValueError: If they are not finite real numbers, or one passes the limit.
        """
        values = as_points(signal, "the signal", 1)
        if (largest := np.abs(values).max()) > self._limit * (1 + 1e-9):
            raise BadValueError(
                f"the signal reaches {largest:g}, and the limit is {self._limit:g}. "
                "Scale it down, or raise `limit`."
            )
        require_memory(48 * values.size * len(self._gains), "this signal", "Use a shorter one.")
        return np.exp(1j * self._gains * (values / self._limit))

    @memory_guard
    def read(self, signal: ArrayLike, engine: str = "event") -> np.ndarray:
        """Stream a signal through the network, and decode its delayed copies from the spikes.

        Args:
            signal: (samples,) numbers from −limit to limit. Before them it counts as 0.
            engine: The engine that runs the network.

        Returns:
            (samples,) values, or (samples, delays) if `delay` was a list.

        Raises:
            ValueError: If they are not finite real numbers, or one passes the limit.
            QfhrrError: If the spikes differ from the integer reference.

        Warns:
            QfhrrWarning: If rounding to K slots costs more than a quarter of the signal's RMS.
        """
        run = checked_run(self.circuit, {"signal": self.encode(signal)}, engine, record="outputs")
        slots = self.circuit.slots
        found = np.stack([run.outputs[f"delayed {each}"] for each in self._delays], axis=1)
        angles = ((found + slots // 2) % slots - slots // 2) * (2 * np.pi / slots)
        values = angles @ self._gains / (self._gains @ self._gains) * self._ranges * self._limit
        values = values if self._several else values[:, 0]
        error, size = _rms(values - self.unrounded(signal)), _rms(np.asarray(signal, float))
        if error > _COARSE * size:
            warn(
                f"rounding to K = {slots} slots costs an RMSE of {error:.2g}, where the signal's "
                f"RMS is {size:.2g}. Raise K (up to {MAX_SLOTS:,}), shorten the delay, or lower "
                "`limit` to the signal's largest magnitude."
            )
        return values

    @memory_guard
    def unrounded(self, signal: ArrayLike) -> np.ndarray:
        """Compute what `read` would give without rounding, in floating point and without spikes.

        Args:
            signal: (samples,) numbers.

        Returns:
            Values shaped as `read` gives them.

        Raises:
            ValueError: If they are not finite real numbers.
        """
        values = self._coefficients(as_points(signal, "the signal", 1)[:, 0]) @ self._taps.T
        return values if self._several else values[:, 0]

    def _coefficients(self, signal: np.ndarray) -> np.ndarray:
        history = np.zeros((len(signal) + 1, len(self._entry)))
        for sample, value in enumerate(signal):
            history[sample + 1] = self._step @ history[sample] + self._entry * value
        return history[1:]


def _system(order: int, window: int) -> tuple[np.ndarray, np.ndarray]:
    """Return A and B of m ← A m + B u, for a signal that is held through each sample."""
    from scipy.linalg import expm

    i, j = np.indices((order, order))
    rates = (2 * i + 1) * np.where(i < j, -1, (-1.0) ** (i - j + 1)) / window
    step = expm(rates)
    return step, np.eye(order)[0] - step[:, 0]  # a constant signal settles in coefficient 0


def _weighted_sum(signals: Sequence[Signal], weights: np.ndarray) -> Signal:
    """Add the angles in a balanced tree of binds, which keeps the loop short."""
    pairs = zip(signals, weights.round(6).tolist(), strict=True)
    terms = [power(signal, weight, centered=True) for signal, weight in pairs]
    while len(terms) > 1:
        terms = [*terms[2:], terms[0] * terms[1]]
    return terms[0]


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))

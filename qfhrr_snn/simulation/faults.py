"""Seeded faults. They change the stimulus and the network, so every engine sees the same ones."""

from __future__ import annotations

import numbers
from dataclasses import dataclass, fields, replace

import numpy as np

from qfhrr_snn.errors import BadValueError
from qfhrr_snn.limits import require_memory, whole_number
from qfhrr_snn.network import SILENT, Network, Stimulus

# Each kind of fault has its own random stream.
_JITTER, _LOST, _DELAY, _DEAD, _CUT, _TIMING = range(6)
_CELLS_AT_ONCE = 2**20
_BYTES_PER_STRAY = 200  # while a spike that left its window is sorted, here and by an engine


@dataclass(frozen=True)
class Faults:
    """The faults of a run, as levels from 0 to 1, for `simulate(..., faults=...)`.

    With one seed, a higher level has all the faults of a lower one. The clock is spared: its
    sources, the neurons that repeat or relay it in a lowered network, and their input synapses.

    Args:
        jitter: Phase noise. The standard deviation of a normal error in each input spike's slot, in
            cycles. The error is rounded to ticks and wraps around, so the spike stays in its cycle.
        lost_spikes: The chance that an input spike is lost.
        delay_errors: The chance that a synapse's delay is a tick too long or too short. A delay of
            1 can only be too long.
        dead_neurons: The chance that a neuron never fires.
        cut_synapses: The chance that a synapse is missing.
        seed: Picks which spikes, neurons and synapses are struck; from 0 to 2**64 - 1.
        timing_jitter: Timing noise. The standard deviation of a normal error in each input spike's
            time, in cycles. The error is rounded to ticks and does not wrap: a spike near the edge
            of its cycle comes in the one before or after. One that would come before the run or
            after it is lost, and two of one neuron in one tick are one spike.

    Raises:
        ValueError: If a level is no number from 0 to 1, or the seed is no integer in its range.

    Example:
        >>> Faults(timing_jitter=np.float32(0.05)).timing_jitter
        0.05
        >>> bool(Faults(seed=3))
        False
    """

    jitter: float = 0.0
    lost_spikes: float = 0.0
    delay_errors: float = 0.0
    dead_neurons: float = 0.0
    cut_synapses: float = 0.0
    seed: int = 0
    timing_jitter: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "seed", whole_number("the faults' seed", self.seed, 0, 2**64 - 1))
        for name in LEVELS:
            object.__setattr__(self, name, fraction(name, getattr(self, name)))

    def __bool__(self) -> bool:
        return any(getattr(self, name) for name in LEVELS)


LEVELS = tuple(field.name for field in fields(Faults) if field.name != "seed")


def plain_number(value: object) -> float | None:
    """Return a real number as a float, or else None. NumPy's float32(0.1) is 0.1, as it prints."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if not isinstance(value, numbers.Real):
        return None
    return float(str(value) if isinstance(value, np.floating) else value) + 0.0  # -0.0 is 0.0


def fraction(name: str, value: object) -> float:
    """Return `value` as a float, or refuse it unless it is a number from 0 to 1."""
    if (number := plain_number(value)) is None or not 0 <= number <= 1:
        raise BadValueError(f"{name} must be a fraction from 0 to 1, such as 0.1, not {value!r}.")
    return number


def _random(faults: Faults, kind: int, part: int) -> np.random.Generator:
    return np.random.default_rng([faults.seed, kind, part])


def _dead(network: Network, faults: Faults, population: int) -> np.ndarray:
    return _random(faults, _DEAD, population).random(network.populations[population].size) < (
        faults.dead_neurons
    )


def _clock(network: Network) -> set[int]:
    """Return the populations that only carry the clock: sources, repeaters and their relays."""
    populations = network.populations
    clock = {number for number, each in enumerate(populations) if each.operation == "clock"}
    relayed = (p for p in network.projections if populations[p.target].operation == "delay relay")
    for projection in sorted(relayed, key=lambda p: p.source):
        if projection.source in clock:
            clock.add(projection.target)
    return clock


def damage(network: Network, faults: Faults) -> Network:
    """Return the network with its delay errors and cuts. A dead neuron loses all its input."""
    if not (faults.delay_errors or faults.dead_neurons or faults.cut_synapses):
        return network
    require_memory(48 * network.synapses, "a copy of this network with faults", "Lower D or K.")
    dead = [_dead(network, faults, number) for number in range(len(network.populations))]
    projections, clock = [], _clock(network)
    for number, projection in enumerate(network.projections):
        if projection.target in clock:
            projections.append(projection)
            continue
        if faults.delay_errors:
            random = _random(faults, _DELAY, number)
            hit = random.random(len(projection)) < faults.delay_errors
            longer = (random.random(len(projection)) < 0.5) | (projection.delay == 1)
            error = hit * np.where(longer, np.int32(1), np.int32(-1))
            projection = replace(projection, delay=projection.delay + error)
        gone = dead[projection.target][projection.post]
        if faults.cut_synapses:
            gone |= _random(faults, _CUT, number).random(len(projection)) < faults.cut_synapses
        projections.append(projection.select(~gone) if gone.any() else projection)
    return replace(network, projections=tuple(projections))


def disturb(network: Network, stimulus: Stimulus, faults: Faults) -> Stimulus:
    """Return the stimulus with its jitter, its lost spikes and its dead input neurons."""
    if not (faults.jitter or faults.timing_jitter or faults.lost_spikes or faults.dead_neurons):
        return stimulus
    cells = stimulus.samples * network.dimensions * len(network.inputs)
    require_memory(
        cells * (2 + _BYTES_PER_STRAY * faults.timing_jitter),  # about that share of them stray
        "these inputs with faults",
        "Use fewer samples at a time, or a lower D.",
    )
    slots, extra = dict(stimulus.slots), {}
    for place, name in enumerate(network.inputs):
        population = network.ports[name].population
        slots[population], strays = _disturbed(network, stimulus, faults, place)
        if len(strays := _settled(network, slots[population], strays)):
            extra[population] = strays
    return Stimulus(stimulus.samples, slots, extra)


def _disturbed(
    network: Network, stimulus: Stimulus, faults: Faults, place: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return an input's slots, and rows of (tick, neuron) for spikes that left their windows."""
    population, slots = network.ports[network.inputs[place]].population, network.slots
    jitter, loss, timing = (_random(faults, kind, place) for kind in (_JITTER, _LOST, _TIMING))
    dead = _dead(network, faults, population)
    grid = np.empty((stimulus.samples, network.dimensions), np.int16)
    strays, step = [np.empty((0, 2), np.int64)], max(1, _CELLS_AT_ONCE // network.dimensions)

    def errors(random: np.random.Generator, level: float) -> np.ndarray:
        return np.rint(random.standard_normal(rows.shape) * (level * slots)).astype(np.int32)

    for start in range(0, stimulus.samples, step):
        rows = stimulus.rows(population, start, start + step).astype(np.int32)
        silent = (rows == SILENT) | dead
        if faults.jitter:
            rows = (rows + errors(jitter, faults.jitter)) % slots
        if faults.lost_spikes:
            silent |= loss.random(rows.shape) < faults.lost_spikes
        if faults.timing_jitter:
            rows += errors(timing, faults.timing_jitter)
            sample, neuron = left = np.nonzero(~silent & ((rows < 0) | (rows >= slots)))
            strays.append(np.column_stack([(start + sample) * network.period + rows[left], neuron]))
            silent[left] = True
        grid[start : start + step] = np.where(silent, SILENT, rows)
    return grid, np.concatenate(strays)


def _settled(network: Network, grid: np.ndarray, strays: np.ndarray) -> np.ndarray:
    """Put each stray that is the first spike in another window into `grid`. Return the others."""
    samples, size = grid.shape
    strays = strays[(strays[:, 0] >= 0) & (strays[:, 0] < network.duration(samples))]
    keys = np.unique(strays[:, 0] * size + strays[:, 1])
    tick, neuron = np.divmod(keys, size)
    sample, slot = np.divmod(tick, network.period)
    inside = np.flatnonzero((sample < samples) & (slot < network.slots))
    cells, first = np.unique(sample[inside] * size + neuron[inside], return_index=True)
    slots, own = grid.reshape(-1), grid.reshape(-1)[cells]
    starts = cells // size * network.period * size + cells % size
    slots[cells] = np.minimum(slot[inside[first]], np.where(own == SILENT, network.slots, own))
    keys = np.union1d(keys, (starts + own.astype(np.int64) * size)[own != SILENT])
    keys = np.setdiff1d(keys, starts + slots[cells].astype(np.int64) * size, assume_unique=True)
    return np.column_stack(np.divmod(keys, size))

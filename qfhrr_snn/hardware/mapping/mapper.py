"""From a circuit to its map: lower, fit, place, run, and count."""

from __future__ import annotations

import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from qfhrr_snn.circuit.circuit import Circuit
from qfhrr_snn.errors import BadValueError
from qfhrr_snn.files.atomic import StrPath
from qfhrr_snn.graph import Graph
from qfhrr_snn.hardware.chips import Chip, load_chip
from qfhrr_snn.hardware.energy import estimate_energy
from qfhrr_snn.hardware.fitting import measure_rounding
from qfhrr_snn.hardware.mapping.chip_map import ChipMap
from qfhrr_snn.hardware.mapping.placer import DoesNotFitError
from qfhrr_snn.hardware.mapping.sizing import fit_and_place, with_remedy
from qfhrr_snn.limits import require_memory, whole_number
from qfhrr_snn.network import Network
from qfhrr_snn.reference.circuits import slot_inputs, with_samples
from qfhrr_snn.simulation.run import Run
from qfhrr_snn.simulation.simulate import checked_network, simulate

_RANDOM_SAMPLES = 8


def map_network(
    network: Network | Circuit,
    chip: Chip | StrPath,
    inputs: Mapping[str, Any] | None = None,
    *,
    samples: int | None = None,
    chips: int | None = None,
    seed: int = 0,
    progress: bool = False,
) -> ChipMap:
    """Fit a network to a chip, place it, and run it on the `event` engine to count its costs.

    An input that is not given takes the circuit's own samples, or else random slots from `seed`.
    `chips` is the most that may be used; by default, the chip's `chips_per_system`. Where the
    network does not fit, `DoesNotFitError` names the limit, and for a circuit a D or K that fits.

    >>> import qfhrr_snn as qs
    >>> circuit = qs.Circuit(dimensions=2000, slots=8)
    >>> _ = circuit.output("y", qs.permute(circuit.input("x"), 1))
    >>> map_network(circuit, "loihi").placement.cores
    2
    """
    chip = _system(load_chip(chip), chips)
    circuit = network if isinstance(network, Circuit) else None
    network = checked_network(network)
    inputs, count, origins = _inputs(network, circuit, inputs, samples, seed)
    refusal = None
    try:
        exact, fitted, placer = fit_and_place(network, chip)
    except DoesNotFitError as error:
        refusal = DoesNotFitError(str(error), error.limit)  # lets go of the large network
    if refusal is not None:
        raise with_remedy(refusal, circuit, chip)

    def run_of(stock: Network) -> Run:
        signals = list(stock.ports)
        return simulate(stock, inputs, "event", record=signals, samples=count, progress=progress)

    run = run_of(fitted)
    check = run.check()
    placement, naive = placer.refined(run.spike_counts), placer.naive()
    return ChipMap(
        placement=placement,
        run=run,
        input_origins=origins,
        check=check,
        exact_before_rounding=check.ok or (fitted is not exact and run_of(exact).check().ok),
        rounding=None if fitted is exact else measure_rounding(exact, fitted, inputs, count),
        traffic=placement.traffic(run.spike_counts),
        naive_cores=None if naive is None else naive.cores,
        naive_traffic=None if naive is None else naive.traffic(run.spike_counts),
        energy=estimate_energy(run, chip),
    )


def _system(chip: Chip, chips: int | None) -> Chip:
    if chips is None:
        return chip
    chips = whole_number("chips", chips, 1, 2**31)
    if chip.cores_per_chip is None:
        raise BadValueError(
            f"{chip.name} has no cores_per_chip, so its chips cannot be counted. Add that figure."
        )
    sources = {**chip.sources, "chips_per_system": "Given for this map."}
    return replace(chip, chips_per_system=chips, sources=sources)


def _inputs(
    network: Network, circuit: Circuit | None, given: Any, samples: int | None, seed: int
) -> tuple[dict[str, np.ndarray], int, dict[str, str]]:
    """Return every input's slots, the number of samples, and where each input came from."""
    generator = np.random.default_rng(whole_number("seed", seed, 0, 2**64 - 1))
    if not isinstance(given, Mapping | None):
        raise BadValueError(f"inputs must be a dict from {list(network.inputs)} to arrays.")
    given = {unicodedata.normalize("NFC", str(name)): rows for name, rows in (given or {}).items()}
    known = given if circuit is None else with_samples(circuit, given)
    drawn = [name for name in network.inputs if name not in known]
    steps = (circuit and circuit.steps) or (_RANDOM_SAMPLES if drawn else None)
    # A stand-in for each random input lets the others settle the number of samples.
    blank = dict.fromkeys(drawn, np.zeros(network.dimensions, np.int16))
    inputs, count = slot_inputs(Graph.behind(network), known | blank, samples, steps)
    shape = count, network.dimensions
    require_memory(2 * len(drawn) * count * shape[1], "the random inputs", "Use fewer samples.")
    inputs |= {
        name: generator.integers(network.slots, size=shape, dtype=np.int16) for name in drawn
    }
    origins = {
        name: "given" if name in given else "random" if name in drawn else "circuit"
        for name in network.inputs
    }
    return inputs, count, origins

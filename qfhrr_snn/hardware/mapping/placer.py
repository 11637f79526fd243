"""Placing: line the neurons up so that neighbours talk, then cut the line into cores."""

from __future__ import annotations

from typing import Any

import numpy as np

from qfhrr_snn.errors import BadValueError
from qfhrr_snn.files.atomic import StrPath
from qfhrr_snn.hardware.chips import Chip, load_chip
from qfhrr_snn.hardware.lowering.rewrite import has_phasor_neurons
from qfhrr_snn.hardware.mapping.kernels import count_axons, cut_costs, fill_cores, line_up
from qfhrr_snn.hardware.mapping.links import count_synapses, find_links
from qfhrr_snn.hardware.mapping.placement import (
    RESOURCES,
    Placement,
    checked_counts,
    count_use,
    synapse_bytes,
)
from qfhrr_snn.network import Network
from qfhrr_snn.network.topology import extremes
from qfhrr_snn.network.validation import validate
from qfhrr_snn.words import counted

_NO_LIMIT = 2**62
_SLACK = 0.25  # the share of a core that may stay empty for the sake of a cheaper cut


class DoesNotFitError(BadValueError):
    """A network is too large for a chip.

    `limit` names the chip's figure, or is "memory" for this machine's. `suggestions` lists sizes
    that were found to fit, each as the arguments of `Circuit.resized`.
    """

    def __init__(
        self, message: str, limit: str = "", suggestions: tuple[dict[str, int], ...] = ()
    ) -> None:
        super().__init__(message)
        self.limit, self.suggestions = limit, suggestions


def place(network: Network, chip: Chip | StrPath, spike_counts: Any = None) -> Placement:
    """Put a fitted network's neurons on cores, within a chip's limits and with little traffic.

    `spike_counts`, from a run of this network, steers the cuts between cores to quiet populations.
    It has no bearing on whether the network fits; if it does not, `DoesNotFitError` is raised.
    """
    return Placer(network, load_chip(chip)).refined(spike_counts)


class Placer:
    """The placements of one network on one chip. Making it proves that the network fits."""

    def __init__(self, network: Network, chip: Chip) -> None:
        _require_fitted(network, chip)
        # Before the links, which are slow to find in a network that is far too large.
        synapses = count_synapses(network)
        _require_of_each(network, chip, "synapse_bytes", synapse_bytes(chip, synapses, 0))
        self._network, self._chip, self._links = network, chip, find_links(network)
        senders = np.diff(self._links.first_sender)
        _require_of_each(network, chip, "input_axons", senders)
        _require_of_each(network, chip, "synapse_bytes", synapse_bytes(chip, synapses, senders))
        # Clocks and comparators touch every dimension. A neuron within one touches a few times K.
        self._wide = max(network.dimensions // 2, 4 * network.slots)
        order = line_up(self._links, self._wide)
        self._order = order[self._links.on_chip[order]]
        self._full = self._filled(self._order)

    def refined(self, spike_counts: Any = None) -> Placement:
        """Return the placement with cheap cuts, if they save more traffic than they add cores."""
        rates = _rates(self._network, spike_counts)
        costs = cut_costs(self._links, self._order, rates, self._wide)
        try:
            cheap = self._filled(self._order, costs)
        except DoesNotFitError:
            return self._full
        return min(self._full, cheap, key=lambda p: p.cores * p.traffic(rates).between_cores)

    def naive(self) -> Placement | None:
        """Return the neurons placed in the order of their numbers, or None if that does not fit."""
        try:
            return self._filled(np.flatnonzero(self._links.on_chip))
        except DoesNotFitError:
            return None

    def _filled(self, order: np.ndarray, costs: np.ndarray | None = None) -> Placement:
        """Cut an order into cores.

        The output axons that a neuron needs depend on where its targets end up. So each round
        reserves the most that it has needed yet, and a little more of the core is held back.
        """
        network, chip, links = self._network, self._chip, self._links
        slack = 0.0 if costs is None else _SLACK
        costs = np.zeros(len(order) + 1, np.int64) if costs is None else costs
        memory = 8 * chip.synapse_bytes_per_core if chip.synapse_bytes_per_core else _NO_LIMIT
        room = (chip.neurons_per_core, memory, chip.input_axons_per_core or _NO_LIMIT)
        bits = (chip.bits_per_synapse or 0, chip.bits_per_input_axon or 0)
        outputs = budget = chip.output_axons_per_core or _NO_LIMIT
        reach = np.minimum(np.diff(links.first_target), 1)
        while True:
            core = fill_cores(links, order, costs, reach, (*room, budget), bits, slack)
            placement = count_use(network, chip, links, core)
            require_cores(placement.cores, chip)
            if placement.use["output_axons"].max(initial=0) <= outputs:
                return placement
            reached = count_axons(links, core, placement.cores)[0] * links.on_chip
            _require_of_each(network, chip, "output_axons", reached)
            reach, budget = np.maximum(reach, reached), int(0.98 * budget)


def require_cores(cores: int, chip: Chip, at_least: bool = False) -> None:
    if chip.chips_per_system is None or chip.cores_per_chip is None:
        return
    chips, allowed = -(-cores // chip.cores_per_chip), chip.chips_per_system
    if chips > allowed:
        raise DoesNotFitError(
            f"the network does not fit {chip.name}: it needs {'at least ' * at_least}{cores:,} "
            f"cores on {chips:,} chips, and the limit is {counted(allowed, 'chip')} "
            "(chips_per_system).",
            "chips_per_system",
        )


def _rates(network: Network, spike_counts: Any) -> np.ndarray:
    """Return each population's mean count, scaled to whole numbers, for each of its neurons.

    A neuron's own count would suit this run alone: other samples make other neurons fire.
    """
    if spike_counts is None:
        return np.ones(network.neurons, np.int64)
    first = network.first_neurons
    means = np.add.reduceat(checked_counts(spike_counts, network), first[:-1]) / np.diff(first)
    return np.repeat(1 + (2**16 * means / max(means.max(), 1)).astype(np.int64), np.diff(first))


def _require_of_each(network: Network, chip: Chip, resource: str, needs: np.ndarray) -> None:
    key = f"{resource}_per_core"
    limit, neuron = getattr(chip, key), int(needs.argmax())
    if limit is not None and needs[neuron] > limit:
        owner = network.populations[np.searchsorted(network.first_neurons, neuron, "right") - 1]
        raise DoesNotFitError(
            f"the network does not fit {chip.name}: one neuron of {owner.name!r} needs at "
            f"least {needs[neuron]:,} {RESOURCES[resource]}, and a core has {limit:,} ({key}).",
            key,
        )


def _require_fitted(network: Network, chip: Chip) -> None:
    if not isinstance(network, Network):
        raise BadValueError(
            f"expected a network, not a {type(network).__name__}. Give place what fit returns, "
            "or use map_network."
        )
    validate(network)
    weights = (max(map(abs, extremes(p.weight))) for p in network.projections if len(p))
    if has_phasor_neurons(network):
        flaw = "phasor neurons"
    elif network.longest_delay > (chip.longest_delay or _NO_LIMIT):
        flaw = f"a delay of {network.longest_delay:,} ticks"
    elif (weight := max(weights, default=0)) > (chip.largest_weight or _NO_LIMIT):
        flaw = f"a weight of size {weight:,}"
    else:
        return
    raise BadValueError(
        f"this network has {flaw}, which {chip.name} cannot hold. Place fit(network, chip) instead."
    )

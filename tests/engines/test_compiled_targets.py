"""Brian2's Cython and C++ targets, run after run in one process. A first build takes minutes."""

from dataclasses import replace

import brian2
import numpy as np
import pytest
from circuits import (
    EVERY,
    SEQUENTIAL,
    all_pairs_case,
    assert_same_spikes,
    many_operands_case,
    random_case,
)

import qfhrr_snn as qs

pytestmark = [pytest.mark.slow, pytest.mark.parametrize("target", ["brian2-cython", "brian2-cpp"])]


def matched(case, target, network=None, **options):
    network = network or case.circuit.compile()
    run = qs.simulate(network, case.inputs, target, **options)
    assert_same_spikes(run, qs.simulate(network, case.inputs, "event", **options))
    assert brian2.get_device() is brian2.all_devices["runtime"]
    return run


def test_all_pairs_of_operands(target):
    for K in (2, 3, 4, 6, 8, 12, 16, 64):
        case = all_pairs_case(K)
        case.assert_matches(matched(case, target))


def test_bundles_of_1_to_1000_operands(target):
    for alpha in (127, 32767):
        case = many_operands_case(alpha)
        case.assert_matches(matched(case, target))


def test_every_model_whole_and_under_faults(target):
    for K, alpha in ((5, 127), (256, 32767)):
        case = random_case(
            2, K, alpha=alpha, state=True, steps=25, samples=4, operations=EVERY + SEQUENTIAL
        )
        assert len({population.model for population in case.circuit.compile().populations}) == 8
        case.assert_matches(matched(case, target))
    assert not matched(case, target, faults=qs.Faults(0.1, 0.05, 0.1, 0.01, 0.02)).check().ok


def test_a_changed_delay_and_a_cut_show_at_their_dimensions(target):
    case = all_pairs_case(4)
    network = case.circuit.compile()
    first, *others = network.projections
    first.delay[3] += 1
    network = replace(network, projections=(first.select(np.arange(16) != 9), *others))
    signals = matched(case, target, network).check().signals
    assert signals[network.populations[first.target].name].dimensions == (3, 9)
    assert {d for signal in signals.values() for d in signal.dimensions} == {3, 9}


def test_a_lowered_network(target):
    case = all_pairs_case(4)
    case.assert_matches(matched(case, target, qs.lower(case.circuit.compile())))

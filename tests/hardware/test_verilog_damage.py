"""The Verilog comes from the network's arrays: damage shows as on the engines, or is refused."""

import re
from dataclasses import replace

import numpy as np
import pytest
from circuits import EVERY, SEQUENTIAL, random_case
from hardware.export_cases import small_bind
from hardware.verilog_cases import verified

import qfhrr_snn as qs


def edited(network, number, **arrays):
    projections = list(network.projections)
    projections[number] = replace(projections[number], **arrays)
    return replace(network, projections=tuple(projections))


def bumped(network, number, synapse, by, array="delay"):
    values = np.array(getattr(network.projections[number], array))
    values[synapse] += by
    return edited(network, number, **{array: values})


def one_operation(make):
    circuit = qs.Circuit(5, 8)
    x, y = circuit.input("x"), circuit.input("y")
    circuit.output("out", make(x, y, circuit.symbol("s", [1, 2, 3, 0, 5])))
    return circuit.compile()


@pytest.mark.parametrize(
    ("make", "by"),
    [
        (lambda x, y, s: x * s, 1),  # from K to K + 1, so that slot 7 moves into the next cycle
        (lambda x, y, s: x * s, -3),
        (lambda x, y, s: x * y, 1),
        (lambda x, y, s: qs.bundle(x, y, weights=[3, 1]), 11),
        (lambda x, y, s: s, 8),
        (lambda x, y, s: qs.accumulate(x), 2),
    ],
)
def test_a_changed_delay_is_a_mismatch_at_its_dimension(tmp_path, make, by):
    rows = np.add.outer(np.arange(8)[::-1], np.zeros(5, int))
    network = bumped(one_operation(make), 0, 3, by)
    result = verified(network, tmp_path, {"x": rows, "y": rows}, lanes=2)
    assert not result.ok and result.check.signals["out"].dimensions == (3,)


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, 8))]
)
@pytest.mark.filterwarnings("ignore::qfhrr_snn.QfhrrWarning")
def test_scattered_damage_gives_the_engines_spikes(tmp_path, seed):
    rng, K = np.random.default_rng(seed), (5, 8, 3, 4)[seed % 4]
    case = random_case(seed, K, D=5, operations=(*EVERY, *SEQUENTIAL), state=seed % 2)
    network = case.circuit.compile()
    for number, p in enumerate(network.projections):
        ends = [network.populations[n] for n in (p.source, p.target)]
        if all(end.size != 5 for end in ends) or not len(p):
            continue  # a race or a clock
        if p.inlet != "hold" or p.delay.min() >= K or len(p) == 5:
            network = bumped(network, number, rng.integers(len(p)), rng.integers(2 * K + 2))
        if p.inlet in ("slot", "phasor") and ends[0].model != "readout":
            network = bumped(network, number, rng.integers(len(p)), rng.integers(-2, 3), "weight")
        if rng.random() < 0.3:
            kept = network.projections[number].select(rng.random(len(p)) < 0.8)
            network = edited(network, number, **vars(kept))
    assert not verified(network, tmp_path, case.inputs, lanes=1 + seed % 3).check.ok


def test_what_cannot_be_expressed_is_refused_by_name(tmp_path):
    bind, cleanup = (
        one_operation(make)
        for make in (lambda x, y, s: x * s, lambda x, y, s: qs.cleanup(x, [s, s]))
    )
    inlets = [p.inlet for p in cleanup.projections]
    bundle = one_operation(lambda x, y, s: x + y)
    backward = replace(bundle.tables, boundaries=bundle.tables.boundaries[::-1])
    for network, message in [
        (bumped(bind, 0, 0, 1, "post"), "from 'x' to 'out': they neither keep their dimensions"),
        (edited(bind, 0, **vars(bind.projections[0].select([0, 0]))), "two of them join the same"),
        (bumped(bind, 0, 0, 2**29), "a delay is longer than"),
        (replace(bind, projections=bind.projections * 2), "'out': two delays below K"),
        (bumped(cleanup, inlets.index("now"), 0, 1), "to '#out.arbiter': a race needs"),
        (bumped(cleanup, inlets.index("clock"), 0, 1), "from '#clock' to '#out.race'"),
        (replace(bundle, tables=backward), "table of boundaries"),
        (qs.lower(bind), "was lowered to stock neurons"),
    ]:
        with pytest.raises(qs.QfhrrError, match=re.escape(message)):
            qs.export(network, tmp_path / "out", "verilog")
    assert not (tmp_path / "out").exists()


def test_an_edited_memory_file_shows_at_its_dimension(tmp_path):
    case = small_bind()
    verified(case.circuit, tmp_path, case.inputs, lanes=1)
    assert (tmp_path / "y_delays.hex").read_text().split() == ["1", "2", "3"]
    (tmp_path / "y_delays.hex").write_text("1\n0\n3\n")
    result = qs.verify(tmp_path, simulator="icarus")
    assert not result.intact and result.check.signals["y"].dimensions == (1,)


def test_an_inner_signal_that_falls_silent_is_still_checked(tmp_path):
    network = one_operation(lambda x, y, s: x * s + y)
    network = edited(network, 0, **vars(network.projections[0].select([])))
    rows = np.array([[0, 0, 0, 0, 0]])
    check = verified(network, tmp_path, {"x": rows, "y": [[1, 2, 3, 0, 5]]}).check
    assert check.signals["out"].mismatches == 0 and check.mismatches == 5

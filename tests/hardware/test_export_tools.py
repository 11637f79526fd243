"""Each format, run by its own tool, gives what the formulas give."""

import ast
import json
import subprocess
import sys
from dataclasses import replace

import formulas
import numpy as np
import pytest
from circuits import ORDINARY, random_case
from hardware.export_cases import every_operation, require_tool, small_bind

import qfhrr_snn as qs
from qfhrr_snn.hardware.chips import load_chip
from qfhrr_snn.hardware.exports import export, folder, verify
from qfhrr_snn.hardware.lowering import lower

slow = pytest.mark.slow
FORMATS = ("json", *folder.TOOLS, "nir")  # Verilog has its own tests
QUICK = {("nest", 8), ("sanafe", 4), ("brian2", 4), ("nir", 4)}


@pytest.mark.parametrize(
    ("target", "K"),
    [
        pytest.param(target, K, marks=() if (target, K) in QUICK else slow)
        for target in FORMATS
        for K in (4, 8, 16)
        if target != "brian2-loihi"  # it rounds weights, and has tests of its own
    ],
)
def test_every_operation_runs_exactly(tmp_path, target, K):
    require_tool(target)
    case = every_operation(K)
    network = export(case.circuit, tmp_path / "out", target, case.inputs)
    result = verify(tmp_path / "out")
    assert result.ok
    case.assert_matches(result.run)
    ours = qs.simulate(network, case.inputs, "event")
    np.testing.assert_array_equal(result.run.spike_table(), ours.spike_table())
    assert result.run.cost == ours.cost


@pytest.mark.parametrize(
    "target", [pytest.param(name, marks=() if name == "nir" else slow) for name in FORMATS]
)
def test_dollar_of_mexico_runs_whole(tmp_path, target):
    require_tool(target)
    export(qs.load_circuit("dollar_of_mexico", dimensions=32), tmp_path / "out", target)
    result = verify(tmp_path / "out")
    assert result.ok
    assert result.run.winner_names["answer"] == ["peso", "mexico"]


@slow
@pytest.mark.parametrize("target", ["nir", "nest", "sanafe"])
@pytest.mark.parametrize(("K", "D"), [(2, 3), (3, 1), (5, 4), (6, 6), (12, 2)])
def test_nested_circuits_with_a_loop(tmp_path, target, K, D):
    require_tool(target)
    case = random_case(K, K, D=D, operations=ORDINARY, state=True)
    export(case.circuit, tmp_path / "out", target, case.inputs)
    case.assert_matches(verify(tmp_path / "out").run)


@pytest.mark.parametrize(
    "target", [pytest.param(n, marks=() if n in ("nir", "nest") else slow) for n in FORMATS]
)
def test_networks_without_inputs_or_without_synapses(tmp_path, target):
    require_tool(target)
    constant, wire = qs.Circuit(2, 4), qs.Circuit(2, 4)
    constant.output("y", constant.symbol("s", [3, 1]))
    wire.output("y", wire.input("x"))
    export(constant, tmp_path / "constant", target, samples=3)
    export(wire, tmp_path / "wire", target, {"x": [[3, 0]]})
    assert verify(tmp_path / "constant").run.outputs["y"].tolist() == [[3, 1]] * 3
    assert verify(tmp_path / "wire").run.outputs["y"].tolist() == [[3, 0]]


@pytest.mark.parametrize(
    "target", [pytest.param(n, marks=() if n == "nest" else slow) for n in folder.TOOLS]
)
def test_a_script_stands_alone_and_decodes_its_outputs(tmp_path, target):
    require_tool(target)
    circuit = qs.Circuit(3, 4)
    x = circuit.input("x")
    symbols = [circuit.symbol("low", [0, 0, 0]), circuit.symbol("high", [2, 2, 2])]
    circuit.output("best", qs.cleanup(x, symbols))
    circuit.output("score", qs.similarity(x, symbols[0]))
    inputs = {"x": [[2, 2, 2], [0, 0, 0]]}
    network = export(circuit, tmp_path / "out", target, inputs)
    script = tmp_path / "out" / "run.py"
    without_us = "import sys, runpy; sys.modules['qfhrr_snn'] = None; sys.argv = sys.argv[1:]; "
    without_us += "runpy.run_path(sys.argv[0], run_name='__main__')"
    command = [sys.executable, "-I", "-c", without_us, script]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "'best': ['high', 'low']" in done.stdout
    assert "'score': array([-1.,  1.])" in done.stdout
    run = qs.decode(network, tmp_path / "out" / "spikes.csv", inputs)
    assert run.check().ok
    assert {file.name for file in script.parent.iterdir()} == folder.TOOLS[target].files


@pytest.mark.parametrize("target", FORMATS)
def test_names_stay_text(tmp_path, target):
    require_tool(target)
    name = 'a/b"""\'; {0} \\ é 名'
    plain = small_bind()
    network = plain.circuit.compile()
    populations = tuple(
        p if p.name.startswith("#") else replace(p, name=f"{name}\n{p.name}")
        for p in network.populations
    )
    ports = {**network.ports, name: network.ports["y"]}
    description = network.origin.description
    names = {**description["names"], name: ports[name].node}
    origin = replace(network.origin, description={**description, "names": names})
    network = replace(network, populations=populations, ports=ports, outputs=(name,), origin=origin)
    export(network, tmp_path / "named", target, plain.inputs)
    if target in folder.TOOLS:
        export(plain.circuit, tmp_path / "plain", target, plain.inputs)
        text = (tmp_path / "named" / "run.py").read_text(encoding="utf-8")
        assert text == (tmp_path / "plain" / "run.py").read_text(encoding="utf-8")
        assert ast.get_docstring(ast.parse(text)).startswith("Run this folder's network")
        header = json.loads((tmp_path / "named" / "export.json").read_text())
        assert header["outputs"][0]["name"] == name
    if target == "json":
        assert qs.load_network(tmp_path / "named").outputs == (name,)
    if target in ("nir", "nest"):
        assert verify(tmp_path / "named").run.outputs[name].tolist() == plain.outputs["y"]


def test_sanafe_gets_a_mapping_and_its_estimates_stand_beside_ours(tmp_path):
    require_tool("sanafe")
    circuit = qs.Circuit(150, 8)
    circuit.output("y", circuit.input("a") + circuit.input("b"))
    network = export(circuit, tmp_path, "sanafe")
    core = np.load(tmp_path / "mapping.npy")
    assert network.longest_delay <= 6
    assert core.shape == (network.neurons,)
    assert core.max() >= 1
    assert np.bincount(core[core >= 0]).max() <= 1024

    result = verify(tmp_path)
    estimates, cost = result.estimates, result.run.cost
    assert result.ok
    active = int(result.run.spike_counts[core >= 0].sum())
    picojoules = 23.6 * cost.synaptic_events + 81 * active + 52 * (cost.neuron_updates - active)
    assert estimates.our_joules == pytest.approx(picojoules * 1e-12)
    assert 0.5 < estimates.sanafe_joules / estimates.our_joules < 2
    assert estimates.sanafe_seconds > 0
    assert estimates.relays > 0
    assert "relay" in str(result)
    assert "relay" in result.as_dict()["estimates"]["caveat"]


@slow
def test_sanafe_runs_a_mapping_of_more_than_one_chip(tmp_path):
    require_tool("sanafe")
    case = small_bind()
    network = export(case.circuit, tmp_path, "sanafe", case.inputs)
    core = np.load(tmp_path / "mapping.npy")
    np.save(tmp_path / "mapping.npy", np.where(core < 0, -1, 40 * np.arange(network.neurons)))
    case.assert_matches(verify(tmp_path).run)


def scaled_bind(factor):
    """The same spikes from larger weights. A threshold is still met with nothing to spare."""
    network = lower(small_bind().circuit)
    populations = tuple(
        p if p.thresholds is None else replace(p, thresholds=p.thresholds * factor)
        for p in network.populations
    )
    projections = tuple(replace(p, weight=p.weight * factor) for p in network.projections)
    return replace(network, populations=populations, projections=projections)


def test_weights_too_large_for_sanafe_are_refused(tmp_path):
    with pytest.raises(qs.QfhrrError, match=r"32 bits.*Lower alpha"):
        export(scaled_bind(2**31), tmp_path / "out", "sanafe")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "target", ["nir", *(pytest.param(name, marks=slow) for name in ("nest", "pynn", "brian2"))]
)
def test_the_largest_alpha_is_exact(tmp_path, target):
    require_tool(target)
    circuit = qs.Circuit(16, 16, alpha=32767)
    circuit.output("y", qs.bundle([circuit.input(name) for name in "abc"]))
    stack = np.random.default_rng(0).integers(16, size=(3, 8, 16))
    export(circuit, tmp_path / "out", target, dict(zip("abc", stack, strict=True)))
    found = verify(tmp_path / "out").run.outputs["y"]
    np.testing.assert_array_equal(found, formulas.bundle(stack, 16, 32767))


@slow
@pytest.mark.parametrize(
    ("target", "bits"), [("sanafe", 28), ("nest", 44), ("pynn", 44), ("brian2", 44), ("nir", 44)]
)
def test_large_weights_below_the_limits_are_exact(tmp_path, target, bits):
    require_tool(target)
    case = small_bind()
    export(scaled_bind(2**bits + 1), tmp_path / "out", target, case.inputs)
    case.assert_matches(verify(tmp_path / "out").run)


def test_sums_past_double_precision_get_a_warning(tmp_path):
    with pytest.warns(qs.QfhrrWarning, match="64-bit floats"):
        export(scaled_bind(2**50), tmp_path, "nest")


def test_a_chip_fits_the_network_and_rounding_is_reported(tmp_path):
    require_tool("nir")
    circuit = qs.Circuit(16, 16)
    circuit.output("y", circuit.input("a") + circuit.input("b"))
    inputs = dict(zip("ab", np.indices((16, 16)), strict=True))
    chip = replace(load_chip("spinnaker2"), largest_weight=2)
    with pytest.warns(qs.QfhrrWarning, match="rounded for SpiNNaker 2"):
        network = export(circuit, tmp_path / "out", "nir", inputs, chip=chip)
    assert network.longest_delay <= 8
    assert max(np.abs(p.weight).max() for p in network.projections) == 2
    result = verify(tmp_path / "out")
    assert result.intact
    assert result.check.mismatches == qs.simulate(network, inputs, "event").check().mismatches > 0


@pytest.mark.parametrize("target", [name for name in FORMATS if name != "json"])
def test_an_accumulator_is_refused_by_name(tmp_path, target):
    require_tool(target)
    circuit = qs.Circuit(4, 4)
    circuit.output("y", qs.accumulate(circuit.input("x")))
    with pytest.raises(qs.QfhrrError, match="'y' is an accumulate"):
        export(circuit, tmp_path / "out", target)

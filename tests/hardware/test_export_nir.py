"""The NIR export: its types, its size, and the executor's reading of NIR's nodes."""

import json

import numpy as np
import pytest
from hardware.export_cases import every_operation, small_bind
from support import require

import qfhrr_snn as qs
from qfhrr_snn.hardware.exports import export, verify
from qfhrr_snn.hardware.exports.nir_executor import execute
from qfhrr_snn.hardware.fitting import split_delays
from qfhrr_snn.hardware.lowering import lower

nir = require("nir")


def elements(graph):
    fields = (value for node in graph.nodes.values() for value in vars(node).values())
    return sum(value.size for value in fields if isinstance(value, np.ndarray))


@pytest.mark.parametrize("longest", [1000, pytest.param(5, marks=pytest.mark.slow)])
def test_the_graph_passes_the_type_check_and_grows_linearly(tmp_path, longest):
    graphs = []
    for D in (100, 1000):
        network = split_delays(lower(every_operation(4, D, samples=1).circuit), longest)
        export(network, tmp_path / "net.nir", "nir")
        graphs.append(nir.read(tmp_path / "net.nir", type_check=True))
        assert graphs[-1].check_types()
    small, large = graphs
    # The scores' adders grow only with the logarithm of D.
    assert 4 < elements(large) / elements(small) < 12
    assert len(large.nodes) < 1.2 * len(small.nodes)


def test_the_named_input_and_output_nodes_carry_the_signals(tmp_path):
    case = small_bind()
    export(case.circuit, tmp_path / "net.nir", "nir", case.inputs)
    graph = nir.read(tmp_path / "net.nir")
    header, (rows,) = json.loads(graph.metadata["export"]), graph.metadata["stimulus"]
    nodes, period = header["nodes"], header["period_ticks"]
    assert set(graph.inputs) == {nodes["inputs"]["x"], nodes["clock"]}

    def drive(tick):
        sample, slot = divmod(tick, period)
        if sample >= len(rows):
            return {}
        clock = np.full((1, 1), float(slot == 0))
        return {
            nodes["inputs"]["x"]: 1.0 * (rows[sample : sample + 1] == slot),
            nodes["clock"]: clock,
        }

    found = np.full((2, 3), -1)
    ticks = header["ticks_for_one_sample"] + period
    for tick, values in enumerate(execute(graph, drive, ticks, header["tick_ms"])):
        if (spikes := values.get(nodes["outputs"]["y"])) is not None:
            sample, slot = divmod(tick - header["outputs"][0]["offset_ticks"], period)
            found[sample, spikes[0] > 0] = slot
    assert found.tolist() == case.outputs["y"]


def test_relays_and_symbols_with_missing_values_are_laid_out(tmp_path):
    circuit = qs.Circuit(4, 8)
    x = circuit.input("x")
    circuit.output("some", qs.permute(x * circuit.symbol("a", np.ma.masked_less([7, -1, 1, 4], 0))))
    circuit.output("none", x * circuit.symbol("b", np.ma.masked_all(4, int)))
    export(split_delays(lower(circuit), 2), tmp_path / "net.nir", "nir", {"x": [3, 3, 3, 3]})
    result = verify(tmp_path / "net.nir")
    assert result.ok
    assert result.run.outputs["some"].tolist() == [[7, 2, -1, 4]]
    assert result.run.outputs["none"].tolist() == [[-1] * 4]
    assert len(nir.read(tmp_path / "net.nir").inputs) == 2


def responses(node, x, ticks=1):
    graph = nir.NIRGraph.from_list(node)
    drive = lambda tick: {} if tick else {"input": np.array(x, float)}  # noqa: E731
    found = (values.get("output") for values in execute(graph, drive, ticks, 1.0))
    return [None if values is None else values.tolist() for values in found]


def test_the_executor_follows_the_definitions_of_the_nodes():
    assert responses(nir.Threshold(np.array([1.0, 1.0])), [1, 1.5]) == [[0, 1]]
    assert responses(nir.Scale(np.array([2.0, -3.0])), [1, 2]) == [[2, -6]]
    assert responses(nir.Delay(np.array([2.0, 1.0])), [5, 7], 4) == [None, [0, 7], [5, 0], None]
    batched = nir.Linear(np.array([[[1.0, 2.0]], [[3.0, 4.0]]]))
    assert responses(batched, [[1, 1], [0, 2]]) == [[[3], [8]]]
    # y[i] = x[i - 2] + 10 x[i] + 100 x[i + 2] + 0.5, and the bias needs no input.
    dilated = nir.Conv1d(3, np.array([[[1.0, 10.0, 100.0]]]), 1, 2, 2, 1, np.array([0.5]))
    assert responses(dilated, [[1, 2, 3]], 2) == [[[310.5, 20.5, 31.5]], [[0.5] * 3]]


@pytest.mark.parametrize("node", [nir.Delay(np.array([0.5])), nir.I(np.array([1.0]))])
def test_the_executor_refuses_what_it_cannot_run(node):
    with pytest.raises(ValueError, match=r"delay|node"):
        responses(node, [1])

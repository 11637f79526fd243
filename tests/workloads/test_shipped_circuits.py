"""The circuit files in networks/ give their right answers in spikes."""

import json
import subprocess
import sys

import numpy as np
import pytest

import qfhrr_snn as qs
from qfhrr_snn.circuit.file import shipped_circuits
from qfhrr_snn.cli import main

ANSWERS = {
    "records": {"value": "mice moo hive nectar hoot barn", "cows": "grass moo barn " * 2},
    "sequence_memory": {"note": "do do sol sol la la sol fa"},
    "spatial_memory": {"what": "cup key book " * 2, "where": "desk door shelf " * 2},
    "state_machine": {"door": "locked closed open open closed closed locked locked"},
    "path_integrator": {"place": "well mill bridge tower home"},
    "resonator_network": {"colour": "green " * 5, "shape": "star " * 5, "animal": "fox " * 5},
    "router": {"heard": "cat ant hen eel bee gnu dog fox -"},
    "question_answering": {
        "capital": "- " * 20 + "vienna brussels ottawa santiago havana cairo paris accra athens "
        "baghdad dublin rome tokyo nairobi kathmandu oslo lima warsaw dakar madrid -"
    },
}


def outputs(name, **sizes):
    return qs.simulate(qs.load_circuit(name, **sizes), engine="event").outputs


@pytest.mark.parametrize("name", ANSWERS)
def test_the_spikes_give_the_right_answers(name):
    circuit = qs.load_circuit(name)
    run = qs.simulate(circuit, engine="event")
    answers = {
        output: [None if word == "-" else word for word in text.split()]
        for output, text in ANSWERS[name].items()
    }
    assert run.check().ok
    assert {output: run.winner_names[output] for output in answers} == answers == circuit.expected


@pytest.mark.slow
@pytest.mark.parametrize("name", shipped_circuits())
def test_run_answers_on_the_default_engine(name, capsys):
    assert main(["run", name, "--json"]) == 0
    printed = capsys.readouterr()
    assert "warning" not in printed.err
    assert json.loads(printed.out)["outputs"].items() >= qs.load_circuit(name).expected.items()


def test_the_stored_function_reads_back():
    values = [0, 7, 10, 4, -6, -8, 0]
    between = [np.dot(values, np.sinc(x - np.arange(7))) for x in (1.5, 3.5)]
    assert 100 * outputs("stored_function")["level"] == pytest.approx(values + between, abs=1.2)


def test_the_round_trip_drifts_less_with_more_slots():
    coarse, fine = (outputs("path_integrator", slots=K)["at_home"][-1] for K in (8, 256))
    assert 0.5 < coarse < 0.95 and fine > 0.999


def test_the_resonator_network_reports_its_own_success():
    assert outputs("resonator_network")["match"][-1] == 1


def test_list_shows_what_ships(capsys):
    assert main(["list", "--json"]) == 0
    shipped = json.loads(capsys.readouterr().out)
    names = {kind: {entry["name"] for entry in entries} for kind, entries in shipped.items()}
    assert names["circuits"] == {*ANSWERS, "stored_function", "dollar_of_mexico"}
    assert {"records", "SpatialMemory"} <= names["builders"] and "capacity" not in names["builders"]
    assert {"brian2", "event"} <= names["engines"] and "loihi2" in names["chips"]
    assert all(entry["description"] for entries in shipped.values() for entry in entries)

    assert main(["list"]) == 0
    lines = {line.split()[0]: line for line in capsys.readouterr().out.splitlines() if line}
    assert set().union(*names.values()) <= lines.keys()
    assert "D=4096 K=64" in lines["stored_function"]


def test_list_loads_no_heavy_library():
    code = (
        "import sys; from qfhrr_snn.cli import main; main(['list']); "
        "print({'brian2', 'numba', 'matplotlib'} & sys.modules.keys())"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines()[-1] == "set()"

"""`qfhrr-snn sweep`, and the files that it writes."""

import csv
import json
import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from support import ROOT, require

from qfhrr_snn.cli import main
from qfhrr_snn.study import load_study, measure

SMALL = ["sweep", "dollar_of_mexico", "--dimensions", "16", "--workers", "1", "--slots"]


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def read_rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_the_plain_command_gives_one_row_for_each_k(tmp_path, capsys):
    assert main(["sweep", "dollar_of_mexico", "--slots", "2,4,8,16", "--out", str(tmp_path)]) == 0
    rows = read_rows(tmp_path / "results.csv")
    assert [int(row["slots"]) for row in rows] == [2, 4, 8, 16]
    for name in ("latency_ticks", "spikes", "synaptic_events", "fidelity"):
        assert all(float(row[name]) > 0 for row in rows)
    assert [row["brian2"] for row in rows] == ["same", "same", "", ""]
    for name in ("trade_off", "pareto"):
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (tmp_path / f"{name}.pdf").read_bytes().startswith(b"%PDF")
    links = Page((tmp_path / "report.html").read_text("utf-8")).links
    assert len(links) == 2 and all(link.startswith("data:image/png") for link in links)
    assert "numpy" in json.loads((tmp_path / "settings.json").read_text("utf-8"))["versions"]
    assert "Energy is an estimate" in capsys.readouterr().out


def test_users_text_stays_text(tmp_path):
    name, words = "$\\nope{$ & 'x'", "</title><script>alert(1)</script>"
    chip = "=1+<img src=x>$\\frac$"
    circuit = f'description = "{words}"\ndimensions = 8\ninputs = ["x"]\n[outputs]\ny = "~x"'
    (path := tmp_path / (name.replace("\\", "^_") + ".toml")).write_text(circuit)
    (tmp_path / "chip.toml").write_text(f"name = '{chip}'\nneurons_per_core = 8")
    flags = ["--substrates", f"phasor,{tmp_path / 'chip.toml'}", "--target-fidelity", "0.5"]
    flags += ["--slots", "4", "--repeats", "0", "--workers", "1", "--out", str(tmp_path / "out")]
    assert main(["sweep", str(path), *flags]) == 0

    report = Page((tmp_path / "out/report.html").read_text("utf-8"))
    assert words in report.text and chip in report.text and path.stem in report.text
    assert "script" not in report.tags and len(report.links) == 2
    fragment = Page(load_study(tmp_path / "out")._repr_html_())
    assert chip in fragment.text and "img" not in fragment.tags
    for table in ("results.csv", "summary.csv"):
        assert read_rows(tmp_path / "out" / table)[1]["substrate"] == f"'{chip}"


def test_json_names_the_cheapest_sizes_or_none(capsys):
    flags = ["--repeats", "0", "--jitter", "0,0.3", "--seed", "5", "--seeds", "2", "--json"]
    assert main([*SMALL, "2,64", *flags, "--target-fidelity", "0.7"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["ok"] and result["mismatches"] == 0
    assert {row["seed"] for row in result["rows"]} == {5, 6}
    clean, jittered = result["cheapest"]
    assert {"established", "seeds_needed"} < clean.keys()
    assert clean["best"]["slots"] == 64 and jittered["best"] is None


def test_input_files_and_tables(tmp_path, capsys):
    np.save(tmp_path / "q.npy", np.zeros((3, 16), int))
    given = ["--input", f"query={tmp_path / 'q.npy'}"]
    assert main([*SMALL, "4", *given, "--repeats", "0", "--json"]) == 0
    (row,) = json.loads(capsys.readouterr().out)["rows"]
    assert row["samples"] == 3 and row["accuracy"] is None

    (table := tmp_path / "t.csv").write_text("a;kind\n" + "0,5;x\n9,5;y\n" * 4)
    flags = ["--label", "kind", "--slots", "8", "--target-accuracy", "1", "--repeats", "0"]
    assert main(["sweep", str(table), *flags, "--workers", "1"]) == 0
    assert "Cheapest to reach accuracy 1: K = 8, D = 1024" in capsys.readouterr().out


@pytest.mark.parametrize(("broken", "repeats"), [("event", "0"), ("brian2", "1")])
def test_a_disagreement_exits_with_1_unless_faults_explain_it(monkeypatch, capsys, broken, repeats):
    simulate = measure.simulate

    def with_a_cut(network, inputs, engine, **options):
        if engine == broken:
            *rest, last = network.projections
            network = replace(network, projections=(*rest, last.select(last.post > 0)))
        return simulate(network, inputs, "event", **options)

    monkeypatch.setattr(measure, "simulate", with_a_cut)
    assert main([*SMALL, "4", "--repeats", repeats]) == 1
    assert "differ" in capsys.readouterr().out
    assert main([*SMALL, "4", "--repeats", repeats, "--jitter", "0.1"]) == (broken == "brian2")


def test_a_refused_point_leaves_the_others_and_exits_with_2(tmp_path, capsys):
    circuit = 'symbols = ["b"]\ninputs = ["x"]\n[outputs]\ny = "accumulate(x * b)"'
    (path := tmp_path / "c.toml").write_text(circuit)
    flags = ["--substrates", "phasor,stock", "--repeats", "0", "--json"]
    assert main(["sweep", str(path), *SMALL[2:], "4", *flags]) == 2
    result = json.loads(capsys.readouterr().out)
    assert [row["substrate"] for row in result["rows"] + result["failures"]] == ["phasor", "stock"]


def test_a_bad_list_is_explained(capsys):
    with pytest.raises(SystemExit) as stop:
        main([*SMALL, "2;4"])
    assert stop.value.code == 2 and "Write it as 2,4,8" in capsys.readouterr().err


@pytest.mark.slow
def test_the_published_study_runs(tmp_path):
    require("sklearn")
    script = ROOT / "experiments" / "choosing_k.py"
    subprocess.run([sys.executable, script, "--quick", "--out", tmp_path], check=True)
    assert {"digits", "spatial", "substrates", "bundle of 35"} <= {
        row["study"] for row in read_rows(tmp_path / "choosing_k.csv")
    }
    assert (tmp_path / "choosing_k.png").exists() and (tmp_path / "choosing_k_costs.png").exists()

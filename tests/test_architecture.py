"""Imports point one way, engines see no answers, and start-up loads nothing heavy."""

import ast
import subprocess
import sys

import pytest
from support import ROOT

import qfhrr_snn as qs

PACKAGE = ROOT / "qfhrr_snn"
LAYERS = [
    {"errors"},
    {"limits", "words"},
    {"files", "algebra"},
    {"network"},
    {"circuit", "engines"},
    {"reference", "compiler", "loading"},
    {"simulation"},
    {"plots"},
    {"hardware", "workloads", "classification"},
    {"study"},
    {"cli"},
    {"__init__", "__main__"},
]
# Methods that hand an object on to a later layer, which they import when they are called.
HANDOVERS = {
    ("circuit", "compiler"),
    ("circuit", "plots"),
    ("network", "plots"),
    ("simulation", "plots"),
}


def imported_parts(path):
    """Yield each part of the package that a file imports, and whether it does so on import."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            assert node.level <= 1, f"{path} leaves its folder by a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        for name in names:
            if name.startswith("qfhrr_snn.") and name != "qfhrr_snn.__version__":
                yield name.split(".")[1], node in tree.body


def test_imports_point_one_way():
    height = {part: number for number, layer in enumerate(LAYERS) for part in layer}
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for part, at_once in imported_parts(path):
            handover = not at_once and (own, part) in HANDOVERS
            assert part == own or height[part] < height[own] or handover, f"{path} imports {part}"


def test_engines_name_neither_the_reference_nor_the_circuit():
    for path in (PACKAGE / "engines").rglob("*.py"):
        assert {part for part, _ in imported_parts(path)} <= {
            "engines",
            "network",
            "errors",
            "limits",
        }
        assert ".origin" not in path.read_text(encoding="utf-8")


def loaded_by(code):
    script = f"import sys\ntry:\n    {code}\nfinally:\n    print(*sys.modules, file=sys.stderr)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    return set(done.stderr.split())


def test_engines_load_neither_the_reference_nor_the_circuit():
    engines = ("brian.targets", "event.stepper", "event.wheel")
    loaded = loaded_by("import " + ", ".join(f"qfhrr_snn.engines.{name}" for name in engines))
    assert "qfhrr_snn.network" in loaded
    assert not {"qfhrr_snn.reference", "qfhrr_snn.circuit"} & loaded


@pytest.mark.parametrize(
    "code",
    [
        "import qfhrr_snn as qs; qs.Circuit, qs.simulate, qs.reference",
        "from qfhrr_snn.cli import main; main(['--help'])",
        "from qfhrr_snn.cli import main; main(['run', '--help'])",
    ],
)
def test_start_up_loads_nothing_heavy(code):
    assert not {"brian2", "numba", "matplotlib"} & loaded_by(code)


def test_every_public_name_is_in_the_manual():
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    for name in qs.__all__:
        assert getattr(qs, name).__doc__ and f"`{name}" in page, name

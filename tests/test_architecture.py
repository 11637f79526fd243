"""Imports point one way, engines see no answers, and start-up loads nothing heavy."""

import ast
import subprocess
import sys

import pytest
from support import ROOT

import qfhrr_snn as qs

PACKAGE = ROOT / "qfhrr_snn"
LAYERS = [
    {"errors", "jupyter"},
    {"limits", "words"},
    {"files", "algebra"},
    {"network"},
    {"graph", "engines"},
    {"operations"},
    {"compiler", "saved_network"},
    {"circuit"},
    {"reference"},
    {"simulation"},
    {"plots"},
    {"hardware", "workloads", "classification"},
    {"study"},
    {"cli"},
    {"__init__", "__main__"},
]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imported_modules(path):
    """Yield the package's modules that a file imports: at once, when called, or for typing."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.level or "scripts" in path.parts, f"{path} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        for name in names:
            if (module := name if name in MODULES else name.rpartition(".")[0]) in MODULES:
                yield module


def imported_parts(path):
    return {module.split(".")[1] for module in imported_modules(path) if "." in module}


def test_imports_point_one_way():
    height = {part: number for number, layer in enumerate(LAYERS) for part in layer}
    for path in MODULES.values():
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for part in imported_parts(path) - {own}:
            assert height[part] < height[own], f"{path} imports {part}"


def test_engines_name_neither_the_reference_nor_the_circuit():
    for path in (PACKAGE / "engines").rglob("*.py"):
        assert imported_parts(path) <= {"engines", "network", "errors", "limits"}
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
    assert not {f"qfhrr_snn.{p}" for p in ("reference", "circuit", "graph", "operations")} & loaded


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

"""What the tests of Verilog share."""

import subprocess

from support import require_program

import qfhrr_snn as qs


def verified(network, folder, inputs=None, simulator="icarus", **options):
    """Export and run a network, and require every spike to be the event engine's."""
    require_program({"icarus": "iverilog"}.get(simulator, simulator))
    qs.export(network, folder, "verilog", inputs, **options)
    result = qs.verify(folder, simulator=simulator)
    assert result.same_spikes and result.intact, result
    return result


def assert_lint_is_clean(folder):
    require_program("verilator")
    design = sorted(file.name for file in folder.glob("*.v") if file.name != "qfhrr_tb.v")
    command = ["verilator", "--lint-only", "-Wall", "--default-language", "1364-2005", *design]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert not any("lint_off" in (folder / name).read_text() for name in design)

"""`qfhrr-snn export`."""

from __future__ import annotations

import shlex
from argparse import ArgumentParser, Namespace

from qfhrr_snn.cli import options
from qfhrr_snn.hardware.exports import FORMATS, export


def configure(parser: ArgumentParser) -> None:
    options.add_circuit(parser)
    parser.add_argument("--format", required=True, metavar="FORMAT", help=", ".join(FORMATS))
    parser.add_argument(
        "--out", required=True, metavar="PATH", help="a file for json and nir, else a folder"
    )
    parser.add_argument(
        "--chip", metavar="CHIP", help="fit it to this chip's limits and arithmetic"
    )
    parser.add_argument(
        "--lowered", action="store_true", help="write stock neurons in json too, as in the others"
    )
    options.add_lean(parser)
    options.add_inputs(parser)


def execute(arguments: Namespace) -> int:
    circuit = options.chosen_circuit(arguments)
    network = export(
        circuit,
        arguments.out,
        arguments.format,
        options.given_inputs(arguments, circuit.inputs),
        samples=arguments.samples,
        chip=arguments.chip,
        lowered=arguments.lowered,
        lean=arguments.lean,
    )
    print(
        f"wrote {arguments.out}: {network.neurons:,} {'stock' if network.is_stock else 'phasor'} "
        f"neurons, {network.synapses:,} synapses, latency {network.latency_ticks:,} ticks, "
        f"one sample every {network.period:,} ticks\n"
        f"to run and check it: qfhrr-snn verify {shlex.quote(arguments.out)}"
    )
    return 0

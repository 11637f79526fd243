"""`qfhrr-snn classify`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import Any

from qfhrr_snn.classification import classify
from qfhrr_snn.cli import options
from qfhrr_snn.cli.results import cost_lines


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments to `parser`."""
    parser.add_argument(
        "table", metavar="TABLE", help="the rows to learn from: text, ARFF or .xlsx"
    )
    parser.add_argument("--label", required=True, metavar="COLUMN", help="the column of classes")
    parser.add_argument(
        "--test",
        metavar="TABLE",
        help="the rows to classify (default: a quarter of each class)",
    )
    for flag, summary in (
        ("--categorical", "read a column of numbers as categories (repeatable)"),
        ("--ignore", "leave a column out (repeatable)"),
    ):
        parser.add_argument(flag, action="append", default=[], metavar="COLUMN", help=summary)
    options.add_sizes(parser)
    options.add_engine(parser, "event")
    parser.add_argument(
        "--passes",
        type=int,
        metavar="N",
        help="of the perceptron rule over the training rows (default: 1 to 10, by their number)",
    )
    parser.add_argument(
        "--brian2-rows",
        type=int,
        default=0,
        metavar="N",
        help="repeat the first N test rows on Brian2, and compare the spikes",
    )
    options.add_fitting(parser)
    parser.add_argument(
        "--save", metavar="FILE", help="write the classifier (.npz), for predict, map and export"
    )
    parser.add_argument("--out", metavar="DIR", help="write the predictions, report and picture")
    options.add_json(parser)
    options.add_reading(parser)


def execute(arguments: Namespace) -> int:
    """Carry out the command with the parsed `arguments`, and return its exit status."""
    out = options.output_folder(arguments.out)
    given: dict[str, Any] = options.reading(arguments) | options.sizes(arguments)
    given |= options.fitting(arguments)
    result = classify(
        arguments.table,
        arguments.label,
        arguments.test,
        engine=arguments.engine,
        passes=arguments.passes,
        brian2_rows=arguments.brian2_rows,
        categorical=arguments.categorical,
        ignore=arguments.ignore,
        progress=True,
        save=arguments.save,
        **given,
    )
    if out is not None:
        result.save(out)
    if arguments.json:
        options.print_json(result.as_dict())
    else:
        print(result)
        print(cost_lines(result.cost, result.classifier.circuit.slots))
        if arguments.save is not None and not result.classifier.training.mismatches:
            print(f"wrote {arguments.save}")
        if out is not None:
            print(f"wrote {out}")
    return 0 if result.ok else 1

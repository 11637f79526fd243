"""The refusals and the warning that the package raises, and the wording that messages share."""

from __future__ import annotations

import contextlib
import difflib
import importlib
import sys
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import FrameType, ModuleType


class QfhrrError(Exception):
    """A refusal. Its message names the cause and the remedy."""


class BadValueError(QfhrrError, ValueError):
    """A refusal of a value, a size or a file's content."""


class QfhrrWarning(UserWarning):
    """The request is valid, but probably will not do what was meant."""


def warn(message: str) -> None:
    """Issue a `QfhrrWarning` that points at the caller's own line."""
    package = str(Path(__file__).parent)
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, QfhrrWarning, stacklevel=level)


@contextlib.contextmanager
def inside(place: object) -> Iterator[None]:
    """Put a file's name, or a place in one, before the refusals of a block."""
    try:
        yield
    except BadValueError as error:
        raise BadValueError(f"{place}: {error}") from None


def counted(number: int, noun: str) -> str:
    """Return "1 core" or "1,024 cores"."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


def unknown(kind: str, name: object, known: Iterable[str], where: str = "") -> BadValueError:
    """Return the error for a name that is not among `known`, with the nearest ones."""
    names = list(known)
    folded = {candidate.casefold(): candidate for candidate in names}
    near = [folded[match] for match in difflib.get_close_matches(str(name).casefold(), folded)]
    if near:
        remedy = "Did you mean " + " or ".join(map(repr, near)) + "?"
    elif names:
        more = f" and {len(names) - 12} more" if len(names) > 12 else ""
        remedy = "Choose from " + ", ".join(map(repr, names[:12])) + more + "."
    else:
        remedy = "None is defined."
    return BadValueError(f"{where + ': ' if where else ''}unknown {kind} {name!r}. {remedy}")


def missing_extra(module: str, extra: str) -> QfhrrError:
    """Return the error for an optional tool that is not installed."""
    return QfhrrError(
        f'{module} is not installed. In the qfhrr-snn checkout, run: pip install ".[{extra}]"'
    )


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional tool, or refuse with the command that installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise missing_extra(module, extra) from error

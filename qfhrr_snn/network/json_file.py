"""The network as one JSON file, with every array written out."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from qfhrr_snn import limits
from qfhrr_snn.errors import BadValueError
from qfhrr_snn.files.atomic import StrPath, replacing
from qfhrr_snn.files.text import opened, read_text
from qfhrr_snn.network.network import Network
from qfhrr_snn.network.reader import rebuild

_BYTES_PER_CHARACTER = 12  # of Python's lists and integers, while a file is parsed


def write_document(path: StrPath, document: Mapping[str, Any]) -> None:
    """Write JSON data that may hold arrays, atomically, with a line for each part of an entry."""
    with replacing(path) as scratch, scratch.open("w", encoding="ascii", newline="") as file:
        written = 0
        for piece in _pieces(document, 0):
            written += file.write(piece)
            if written >= limits.MAX_TABLE_BYTES:
                raise BadValueError(
                    f"{path} would pass {limits.MAX_TABLE_BYTES / 2**20:,.0f} MiB, and could not "
                    "be read back. Lower D, K or the number of samples, or use Network.save."
                )
        file.write("\n")


def _pieces(value: Any, depth: int) -> Iterator[str]:
    if depth >= 2 or not isinstance(value, dict | list) or not value:
        yield json.dumps(value, separators=(",", ":"), default=lambda array: array.tolist())
        return
    if isinstance(value, dict):
        opening, closing = "{}"
        entries = [(f"{json.dumps(key)}: ", entry) for key, entry in value.items()]
    else:
        opening, closing = "[]"
        entries = [("", entry) for entry in value]
    for place, (label, entry) in enumerate(entries):
        yield f"{',' if place else opening}\n{'  ' * (depth + 1)}{label}"
        yield from _pieces(entry, depth + 1)
    yield f"\n{'  ' * depth}{closing}"


def holds_json(path: StrPath) -> bool:
    """Whether a file starts as a JSON object does, in any Unicode encoding."""
    with opened(path) as file:
        return file.read(256).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")


def read_document(path: StrPath) -> Any:
    text = read_text(path, limit=limits.MAX_TABLE_BYTES)
    limits.require_memory(
        _BYTES_PER_CHARACTER * len(text), f"reading {path}", "Load it on a larger machine."
    )
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise BadValueError(
            f"{path} is truncated or is not JSON ({error!s:.80}). Export it again."
        ) from error


def read_json_network(path: StrPath) -> Network:
    return rebuild(read_document(path), np.asarray, path)

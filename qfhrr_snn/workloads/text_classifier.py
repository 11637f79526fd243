"""A classifier of texts by their letter n-grams, such as a language recogniser."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator
from typing import Any

import numpy as np

from qfhrr_snn.algebra.tables import DEFAULT_ALPHA
from qfhrr_snn.algebra.values import is_missing
from qfhrr_snn.circuit.circuit import Circuit
from qfhrr_snn.errors import BadValueError
from qfhrr_snn.graph import Signal, checked_flag
from qfhrr_snn.network import SILENT
from qfhrr_snn.workloads.ngram_classifier import NgramClassifier, fixed_symbol


class TextClassifier(NgramClassifier):
    """Texts classified by their letter n-grams, trained and tested in spikes.

    Letters enter one a sample. The network binds each to the permuted n − 1 before it, and an
    accumulator sums these n-grams. A class's prototype is that sum over its training texts, and a
    cleanup finds the prototype nearest to a new text's.

    `X` is a list of strings in any script. Each is normalized to Unicode NFC, each run of white
    space becomes one space, and a space goes at both ends. A character that training did not see
    is a missing sample. None and NaN count as empty texts.

    Args:
        n: The letters in an n-gram, from 1 to 64.
        lowercase: Whether to disregard the case of letters.
        dimensions: D, the length of every vector.
        slots: K, the number of phases that a dimension can take.
        alpha: The scale of the integer cosine and sine tables.
        seed: Picks the letters' symbols.
        engine: The engine that trains and predicts. Every run is cross-checked.

    Attributes:
        classes_: The (classes,) distinct labels, sorted.
        circuit_: The trained circuit, for `simulate`, sweeps and exports. `encode` makes its inputs
            `letter` and `mark`. Its signal `sum` is the accumulator, and its output `label` the
            cleanup over the symbols "class NAME". Its own samples are the first 32 letters of up
            to three training texts.

    Example:
        >>> texts = ["the cat sat on the mat", "die Katze sitzt auf der Matte"]
        >>> model = TextClassifier().fit(texts, ["English", "German"])
        >>> model.predict(["that hat", "der Satz"]).tolist()
        ['English', 'German']
        >>> model.encode(["Hat"])["letter"]
        [None, 'letter U+0020', 'letter h', 'letter a', 'letter t', 'letter U+0020']
    """

    _noun = "text"

    def __init__(
        self,
        n: int = 3,
        *,
        lowercase: bool = True,
        dimensions: int = 1024,
        slots: int = 16,
        alpha: int = DEFAULT_ALPHA,
        seed: int = 0,
        engine: str = "event",
    ) -> None:
        self.n, self.lowercase = n, lowercase
        self.dimensions, self.slots, self.alpha = dimensions, slots, alpha
        self.seed, self.engine = seed, engine

    def _learn_alphabet(self, items: list[Any], circuit: Circuit) -> Signal:
        self._lowercase = checked_flag("lowercase", self.lowercase)
        letters = sorted(set(" ").union(*self._texts(items)))
        self._inputs = ["letter"]
        self._alphabet = [f"letter {c if c.isalnum() else f'U+{ord(c):04X}'}" for c in letters]
        self._code_points = np.array([ord(letter) for letter in letters], np.uint32)
        for name in self._alphabet:
            fixed_symbol(circuit, name)
        return circuit.input("letter")

    def _codes(self, items: list[Any]) -> Iterator[np.ndarray]:
        known = self._code_points
        for text in self._texts(items):
            points = np.frombuffer(text.encode("utf-32-le", "surrogatepass"), "<u4")
            places = np.searchsorted(known, points).clip(max=len(known) - 1)
            yield np.where(known[places] == points, places, SILENT)[:, None]

    def _texts(self, items: list[Any]) -> Iterator[str]:
        for place, item in enumerate(items):
            if not (isinstance(item, str) or is_missing(item)):
                remedy = "Decode it" if isinstance(item, bytes) else "Give a list of strings"
                raise BadValueError(f"X[{place}] is a {type(item).__name__}, not text. {remedy}.")
            text = " ".join(item.split()) if isinstance(item, str) else ""
            text = unicodedata.normalize("NFC", text.lower() if self._lowercase else text)
            yield text and f" {text} ".ljust(self._n)

"""`help` is enough: everything public has a docstring that names each of its arguments."""

import inspect
import re
import runpy
from functools import cached_property

import pytest
from support import ROOT

INTERFACE = runpy.run_path(ROOT / "docs" / "site_hooks.py")["public_interface"]()


def documented(name, value):
    """Yield the name, docstring and arguments of a function, or of a class and its members."""
    if not inspect.isclass(value):
        yield name, inspect.getdoc(value), inspect.signature(value).parameters
        return
    own = [base for base in value.__mro__ if base.__module__.startswith("qfhrr_snn")]
    built = any("__init__" in vars(base) or "_fields" in vars(base) for base in own)
    text = "".join(vars(base).get("__doc__") or "" for base in own) + (value.__init__.__doc__ or "")
    generated = (value.__doc__ or "").startswith(f"{value.__name__}(")  # a dataclass's signature
    yield name, not generated and text, inspect.signature(value).parameters if built else ()
    for member in {member for base in own for member in vars(base) if not member.startswith("_")}:
        found = getattr(value, member)
        if isinstance(found, property | cached_property):
            yield f"{name}.{member}", found.__doc__, ()
        elif inspect.isroutine(found):
            yield from documented(f"{name}.{member}", found)


def gaps(name, value):
    for title, text, arguments in documented(name, value):
        if not text:
            yield f"{title} has no docstring"
            continue
        for argument in arguments:
            # As an entry under Args or Attributes, alone or among others, or in backticks.
            named = rf"^\s*\**(\w+, )*{argument}(, \w+)*( \(.*\))?:|`\**{argument}\b"
            private = argument == "self" or argument.startswith("_")
            if not private and not re.search(named, text, re.MULTILINE):
                yield f"{title} does not name {argument}"


@pytest.mark.parametrize("module", INTERFACE)
def test_every_argument_is_named(module):
    found = [gap for name, value in INTERFACE[module].items() for gap in gaps(name, value)]
    assert not found, "\n".join(sorted(found))


def test_an_argument_that_is_only_a_word_in_the_prose_is_not_named():
    def scale(values, factor):
        """Multiply values by a factor.

        Args:
            factor: A number.
        """

    assert list(gaps("scale", scale)) == ["scale does not name values"]

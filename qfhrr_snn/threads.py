"""Helper threads that are kept between calls, since starting one costs as much as a small run."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(1024, "qfhrr-snn")  # it starts a thread only if none is idle


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def shared_out(
    work: Callable[[_Item], _Result],
    items: Sequence[_Item],
    threads: int,
    cancel: Callable[[], object] = lambda: None,
) -> list[_Result]:
    """Return the result of `work` for each item, using this thread and up to `threads` − 1 more.

    This thread takes the first item, and each then takes the next that is left, so a helper that
    wakes late delays nothing. After an error or Ctrl-C no item is begun, and `cancel` is called.
    """
    if threads < 2 or len(items) < 2:
        return [work(item) for item in items]
    results: list[Any] = [None] * len(items)
    left = list(range(len(items) - 1, 0, -1))

    def take(*first: int) -> None:
        try:
            for place in first:
                results[place] = work(items[place])
            while True:
                try:
                    place = left.pop()
                except IndexError:
                    return
                results[place] = work(items[place])
        except BaseException:
            left.clear()
            cancel()
            raise

    helpers = [_pool().submit(take) for _ in range(min(threads, len(items)) - 1)]
    take(0)
    try:
        for helper in helpers:
            if not helper.cancel():
                helper.result()
    except BaseException:
        cancel()
        raise
    return results

"""Make the next item of a stream while the last one is being used."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")


def one_ahead(items: Iterable[T]) -> Iterator[T]:
    """The items, none of which is None, each made on another thread. Errors pass through."""
    stream = iter(items)
    with ThreadPoolExecutor(1) as thread:
        coming = thread.submit(lambda: next(stream, None))
        while (item := coming.result()) is not None:
            coming = thread.submit(lambda: next(stream, None))
            yield item

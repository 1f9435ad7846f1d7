"""Spread the ranges of a batch over threads."""

from __future__ import annotations

import threading
from collections.abc import Callable
from operator import index
from time import perf_counter

from .cores import usable_cores

WORTH_A_THREAD = 3e-4  # seconds


def thread_count(workers: int | None) -> int:
    """The number of threads that a `workers` argument asks for."""
    if workers is None or workers == -1:
        return usable_cores()
    try:
        count = index(workers)
    except TypeError:
        raise TypeError(f"workers must be a whole number or None, got {workers!r}") from None
    if count < 1:
        raise ValueError(f"workers must be at least 1, or None for every core, got {workers!r}")
    return count


def run_ranges(
    task: Callable[[int, int], object],
    size: int,
    threads: int,
    least: int,
    cancel: Callable[[], None] = lambda: None,
    most: int = 1 << 16,
    first: int = 0,
) -> None:
    """Call `task(start, stop)` on ranges from item `first` to `size`, `least` to `most` at a time.

    The threads last for this call only: a pool that outlives it would hang a forked child. The
    caller's thread works too, so it is the one to see Ctrl-C.
    """
    step = most if threads == 1 else min(max(size // (16 * threads), least), most)
    # Neighbouring ranges share pages, so those handed out together are taken from far apart.
    count = -(-(size - first) // step)
    share = -(-count // threads)
    starts = (first + step * j for i in range(share) for j in range(i, count, share))
    lock = threading.Lock()
    errors: list[BaseException] = []

    def work() -> None:
        while not errors:
            with lock:
                start = next(starts, None)
            if start is None:
                return
            task(start, min(start + step, size))

    def stop(error: BaseException) -> None:
        errors.append(error)
        cancel()

    def help_out() -> None:
        try:
            work()
        except BaseException as error:
            stop(error)

    helpers = [threading.Thread(target=help_out) for _ in range(min(threads, count) - 1)]
    try:
        for helper in helpers:
            helper.start()
        work()
        for helper in helpers:
            helper.join()
    except BaseException as error:
        stop(error)
        for helper in helpers:
            if helper.is_alive():
                helper.join()
        raise
    if errors:
        raise errors[0]


def run_adaptively(
    task: Callable[[int, int], object], size: int, threads: int, cancel: Callable[[], None]
) -> None:
    """The same, in ranges long enough to be worth a thread, as the first items' time shows."""
    done, count, least = 0, 1, 1
    while threads > 1 and done < size:
        began, stop = perf_counter(), min(done + count, size)
        task(done, stop)
        spent, done = perf_counter() - began, stop
        if spent > WORTH_A_THREAD / 4:
            least = int(count * WORTH_A_THREAD / spent) + 1
            break
        count *= 8
    run_ranges(task, size, threads, least, cancel, first=done)

"""Threads for compiled kernels. Work is cut the same way for any number of them."""

import os
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Self, TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_SIDE_BY_SIDE = 40_000, 5_000_000
"""Readings. On fewer, threads only wait for each other. On more, memory is the scarcer."""


def core_count() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def spans(count: int, size: int) -> list[tuple[int, int]]:
    """Cut range(count) into (start, stop) pieces of at most `size`."""
    return [(start, min(start + size, count)) for start in range(0, count, size)]


class Workers:
    """The calling thread, and a pool of helpers that lives as long as its `with` block."""

    def __init__(self, threads: int | None = 1) -> None:
        self.threads = threads or core_count()
        self._pool = ThreadPoolExecutor(self.threads - 1, "kernel") if self.threads > 1 else None

    def map(self, function: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
        """Apply `function` to each item, and return the outcomes in the items' order."""
        if self._pool is None or len(items) < 2:
            return [function(item) for item in items]
        outcomes: dict[int, Outcome] = {}
        numbers = iter(range(len(items)))

        def work_off() -> None:
            try:
                for number in numbers:
                    outcomes[number] = function(items[number])
            finally:
                deque(numbers, 0)  # After a fault, nobody begins another item.

        helpers = [self.ahead(work_off) for _ in range(min(self.threads, len(items)) - 1)]
        try:
            work_off()
        finally:
            for helper in helpers:
                helper()
        return [outcomes[number] for number in range(len(items))]

    def on(self, count: int) -> "Workers":
        """For stages that could run side by side, on so many readings."""
        return self if _SIDE_BY_SIDE[0] <= count <= _SIDE_BY_SIDE[1] else SERIAL

    def ahead(self, work: Callable[[], Outcome]) -> Callable[[], Outcome]:
        """Offer `work` to a helper. What is returned gives its outcome, and is to be called once:
        it waits for the helper, or does the work itself if none has begun it.
        """
        if self._pool is None:
            return work
        future = self._pool.submit(work)
        return lambda: work() if future.cancel() else future.result()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)


SERIAL = Workers(1)

"""Running several pieces of work at once, where each alone would leave threads idle."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import TypeVar

from relgraph._runtime import current_job

T = TypeVar("T")
R = TypeVar("R")


def in_parallel(work: Callable[[T], R], items: Iterable[T], *, large: bool = False) -> Iterator[R]:
    """The result for each item, in their order. The work is part of the caller's job.

    Each item gets one of the job's threads. `large` items take too much memory for that: two run
    at a time, and the kernels of both use all threads.
    """
    job = current_job()

    def serve(item: T) -> R:
        with (job if large else replace(job, threads=1)).activated():
            job.check()
            return work(item)

    with ThreadPoolExecutor(min(job.threads, 2) if large else job.threads) as pool:
        yield from pool.map(serve, items)

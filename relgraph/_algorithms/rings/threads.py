"""Running two pieces of work at once, since much of the search is NumPy, which uses one thread."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

from relgraph._runtime import current_job

T = TypeVar("T")
R = TypeVar("R")


def side_by_side(work: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """The result for each item, in their order. The work sees the caller's job."""
    job = current_job()

    def checked(item: T) -> R:
        job.check()
        return work(item)

    with ThreadPoolExecutor(min(job.threads, 2)) as pool:
        tasks = [pool.submit(copy_context().run, checked, item) for item in items]
    return [task.result() for task in tasks]

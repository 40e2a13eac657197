"""The local engine as Spark uses it: in a task, and with no rows on the driver."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from relgraph._api.in_memory import open_in_memory
from relgraph._api.python.graphs import Graphs
from relgraph._api.session import Jobs, Session
from relgraph._errors import RelgraphWarning
from relgraph._functions.many_arguments import ArgumentsByPart
from relgraph._load.many import ManyPlans
from relgraph._spark.local_graphs import LocalAnswer, Question, Tables, all_on_tables


@contextmanager
def answer_locally(question: Question, tables: Sequence[Tables]) -> Iterator[LocalAnswer]:
    with open_in_memory() as connection, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RelgraphWarning)
        # Spark gives a task one core. The executors' clocks must not change the answer.
        connection.execute(
            f"SET threads = 1; SET TimeZone = 'UTC'; SET memory_limit = '{question.memory_limit}B'"
        )
        for place, own in enumerate(tables):
            for name, table in own.items():
                connection.register(f"{name}_{place}", table)
        graphs = _SomeGraphs(Session(connection, Jobs(), threading.RLock()), question.many)
        rows = graphs._call(*question.call_on(tables[0])).rows
        ours = (str(each.message) for each in caught if each.category is RelgraphWarning)
        yield LocalAnswer(rows, list(ours), graphs.by_part)


class _SomeGraphs(Graphs):
    """A given node may be in another task's graphs, so the driver judges what none has seen."""

    def __init__(self, session: Session, many: ManyPlans) -> None:
        self._session, self._resolve = session, partial(all_on_tables, many)
        self.refresh()

    def _check_found(self, by_part: ArgumentsByPart) -> None:
        self.by_part = by_part

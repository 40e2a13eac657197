"""What a function is asked about: a graph as defined, and its rows once they are read."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

from duckdb import DuckDBPyConnection

from relgraph._load.loaded import Loaded
from relgraph._load.lowering import Lowering
from relgraph._load.plan import JoinPlan
from relgraph._load.spec import GraphSpec
from relgraph._runtime import Kept


@dataclass(eq=False)
class GraphSource:
    spec: GraphSpec
    plan: JoinPlan
    read: Callable[[], Loaded]
    connection: DuckDBPyConnection | None = None
    """For a function that reads the rows by itself. None inside an SQL function."""
    _loaded: Kept[Loaded] | None = field(default=None, init=False)

    @property
    def is_loaded(self) -> bool:
        return self._loaded is not None

    @property
    def notes(self) -> tuple[str, ...]:
        """What the graph's options left out, if its rows have been read."""
        return self._loaded.get().notes if self._loaded else ()

    def sharing_rows(self, plan: JoinPlan, connection: DuckDBPyConnection | None) -> GraphSource:
        """A source of the rows that this one has read, which never reads them again."""
        assert self._loaded
        source = GraphSource(plan.spec, plan, self._loaded.get, connection)
        source._loaded = self._loaded
        return source

    def sql(self) -> str:
        """The SQL that reads the rows, for people to read."""
        return Lowering(self.plan).text()

    def load(self) -> Loaded:
        """The graph and its keys. The first call reads the rows, and later ones return at once."""
        if self._loaded is None:
            self._loaded = Kept(self.read)
        return self._loaded.get()

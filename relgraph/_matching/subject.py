"""What a function is asked about: a graph as defined, and its rows once they are read."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

from duckdb import DuckDBPyConnection

from relgraph._graphs import Graph
from relgraph._matching.assemble import Loaded
from relgraph._matching.numbering import Numbering
from relgraph._matching.plan import JoinPlan
from relgraph._matching.spec import GraphSpec


@dataclass(eq=False)
class Subject:
    """The rows are read when the graph is first needed, and never again."""

    spec: GraphSpec
    plan: JoinPlan
    load: Callable[[], Loaded]
    connection: DuckDBPyConnection | None = None
    """For a function that reads the rows by itself. None inside an SQL function."""
    _loaded: Loaded | None = field(default=None, init=False)

    @property
    def loaded(self) -> Loaded:
        if self._loaded is None:
            self._loaded = self.load()
        return self._loaded

    @property
    def graph(self) -> Graph:
        """A `SharedGraph`, or for the other kinds an `ExplicitGraph`."""
        return self.loaded.graph

    @property
    def nodes(self) -> Numbering:
        """The keys of the nodes. Ids follow the order of keys; ends come after starts."""
        return self.loaded.nodes

    @property
    def ends(self) -> Numbering:
        """The keys of a shared graph's `end_ids`. For the other kinds, the same as `nodes`."""
        return self.loaded.ends

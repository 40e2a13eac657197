"""A graph as it was loaded, with the keys of its ids."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from relgraph._graphs import IdGraph
from relgraph._graphs.arrivals import Arrivals
from relgraph._graphs.linking import LinkWeight
from relgraph._load.fanouts import Fanouts
from relgraph._load.keys import TypedKeys
from relgraph._load.layers import StepSize
from relgraph._load.numbering import Numbering


@dataclass(frozen=True, eq=False)
class Loaded:
    graph: IdGraph
    nodes: Numbering
    """The keys of the nodes. Ids follow the order of keys; ends come after starts."""
    ends: Numbering
    """The keys of a shared graph's `end_ids`. For the other kinds, the same as `nodes`."""
    sizes: tuple[StepSize, ...]
    notes: tuple[str, ...] = ()
    """What the graph's options left out, in sentences that every summary ends with."""
    read_fanouts: Callable[[], Fanouts] | None = None
    """Gives the fan-outs, where the graph itself does not show all ends and their starts."""
    arrivals: Callable[[], list[Arrivals]] = list
    """Works out the rows of each path of a shared graph, after `max_fanout` and `exclude`."""
    measured_by: Callable[[LinkWeight], IdGraph] | None = None
    """Makes a shared graph again, with another `link_weight` and no `min_weight`."""

    def fanouts(self) -> Fanouts:
        return (
            self.read_fanouts() if self.read_fanouts else Fanouts.of_listed(self.graph, self.nodes)
        )

    @property
    def keys(self) -> dict[int, TypedKeys]:
        """Those of the nodes and of the ends, by id space."""
        return self.nodes.keys | self.ends.keys

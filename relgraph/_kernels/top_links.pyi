from relgraph._arrays import Counts, Floats, Ids
from relgraph._graphs import IdGraph, SharedGraph
from relgraph._graphs.nearest import Counting

def top_links(
    graph: SharedGraph,
    sieve: IdGraph | None,
    counting: Counting | None,
    nodes: Ids,
    offsets: Counts,
    work: float,
) -> tuple[Ids, Counts, Floats]: ...

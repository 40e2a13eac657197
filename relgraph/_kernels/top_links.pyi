from relgraph._arrays import Counts, Floats, Ids
from relgraph._graphs import IdGraph, SharedGraph

def top_links(
    graph: SharedGraph,
    sieve: IdGraph | None,
    sizes: Ids | None,
    nodes: Ids,
    offsets: Counts,
    work: float,
) -> tuple[Ids, Counts, Floats]: ...

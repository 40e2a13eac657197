from relgraph._arrays import Counts, Ids
from relgraph._graphs import Csr, IdGraph

def peel_one_by_one(
    graph: IdGraph,
    keys: Counts,
    sizes: Counts | None,
    floors: Counts | None = None,
    at_least: int = 0,
) -> tuple[Ids, Counts]: ...
def links_among(adjacency: Csr, nodes: Ids, work: float) -> Counts: ...

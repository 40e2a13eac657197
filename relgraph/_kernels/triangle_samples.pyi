from relgraph._arrays import Counts, Floats, Ids
from relgraph._graphs import Csr, IdGraph

def sample_wedges(
    graph: IdGraph, centres: Ids, wanted: int, seed: int, upward: bool
) -> tuple[Floats, Counts]: ...
def sample_edges(adjacency: Csr, keep: float, seed: int, by_color: bool) -> tuple[Counts, Ids]: ...

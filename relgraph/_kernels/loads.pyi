from relgraph._arrays import Counts, Floats, Ids
from relgraph._graphs import Csr, IdGraph

WHOLE_LINK: int

def sum_shares(graph: IdGraph, potentials: Ids, work: float) -> tuple[Floats, Counts]: ...
def sum_shares_by_clique(
    cliques: Csr, factors: Counts, potentials: Ids, sizes: Counts | None
) -> tuple[Floats, Counts]: ...

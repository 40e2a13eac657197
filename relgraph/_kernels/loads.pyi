from relgraph._arrays import Counts, Floats, Ids
from relgraph._graphs import IdGraph

WHOLE_LINK: int

def sum_shares(graph: IdGraph, potentials: Ids, work: float) -> tuple[Floats, Counts]: ...

from relgraph._arrays import Counts, Floats, Ids
from relgraph._graphs import IdGraph

def sample_links(
    graph: IdGraph, potentials: Ids, chances: Floats, shift: int, room: int
) -> tuple[Ids, Counts, Counts]: ...

from relgraph._arrays import Counts, Ids
from relgraph._graphs import ExplicitGraph

def peel_in_rounds(
    graph: ExplicitGraph,
    starts: Ids,
    ends: Ids | None,
    ratio: float,
    epsilon: float,
    until: int,
) -> tuple[Ids, Counts, int]: ...

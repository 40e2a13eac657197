from relgraph._arrays import Counts, Ids
from relgraph._graphs.grouping import Grouped

def sweep(
    grouped: Grouped,
    volumes: Counts,
    labels: Ids,
    bounds: Ids | None,
    order: Ids,
    leads: Counts,
    price: float,
    unrest: float,
    batch_size: int,
) -> tuple[float, int]: ...

import enum

from relgraph._arrays import Counts, Ids

class Operation(enum.IntEnum):
    UNION = ...
    INTERSECTION = ...
    DIFFERENCE = ...

def combine(
    operation: Operation,
    left_ranks: Ids,
    left_spans: Counts,
    right_ranks: Ids,
    right_spans: Counts,
    rank_count: int,
) -> tuple[Ids, Counts]: ...

from relgraph._arrays import Counts, Ids
from relgraph._graphs import Csr

MAX_SHARED: int

def expand(
    by_start: Csr, by_end: Csr, roots: Ids, shared: int, steps: int, room: int, stack_room: int
) -> tuple[Counts, list[tuple[Ids, Ids, Ids]]]: ...
def sum_over_cliques(
    cliques: Csr, factors: Counts, values: Counts | None, earlier: bool
) -> Counts: ...
def sort_rows(csr: Csr) -> None: ...

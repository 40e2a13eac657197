from relgraph._arrays import Counts, Ids

def number_within_runs(
    offsets: Counts, ids: Ids, id_count: int, ascending: bool
) -> tuple[Ids, Ids, Counts]: ...

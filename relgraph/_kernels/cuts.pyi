from relgraph._arrays import Counts, Ids, Mask

def largest_maximizer(
    links: Ids,
    weights: Counts | None,
    priors: Counts,
    sizes: Counts,
    numerators: Counts,
    denominators: Counts,
) -> Mask: ...
def keep_links(links: Ids, weights: Counts | None, new_ids: Ids) -> tuple[Ids, Counts | None]: ...
def sum_links(links: Ids, weights: Counts | None, node_count: int) -> Counts: ...

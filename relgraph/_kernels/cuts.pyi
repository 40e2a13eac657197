from relgraph._arrays import Counts, Ids, Mask

def largest_maximizer(
    links: Ids,
    weights: Counts | None,
    priors: Counts,
    sizes: Counts,
    numerator: int,
    denominator: int,
) -> Mask: ...
def keep_links(links: Ids, weights: Counts | None, new_ids: Ids) -> tuple[Ids, Counts | None]: ...

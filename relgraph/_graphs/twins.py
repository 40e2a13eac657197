"""Finding the starts that a link rule cannot tell apart."""

from __future__ import annotations

import numpy as np

from relgraph._arrays import Counts, Floats, Ids
from relgraph._graphs.matching import MatchingGraph
from relgraph._graphs.rule import LinkRule
from relgraph._kernels import twins


def first_twins(matching: MatchingGraph, rule: LinkRule, priors: Floats | None) -> Ids:
    """For each start, the first start that the rule cannot tell from it and that has its prior."""
    rows = rule.windows.stretches() if rule.windows else matching.forward
    traits = rule.start_traits + ([] if priors is None else [priors])
    return twins.first_twins(rows, matching.start_count, _tags(traits))


def _tags(traits: list[Counts | Floats | Ids]) -> Counts | None:
    """A number for each start that is the same exactly where all these traits are."""
    if not traits:
        return None
    tags = traits[0].astype(np.float64).view(np.int64)
    for trait in traits[1:]:
        ranks = (np.unique(values, return_inverse=True)[1] for values in (tags, trait))
        tags = next(ranks) * len(trait) + next(ranks)
    return tags

"""From the options that say what a link means to a graph that follows them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from relgraph._arrays import Counts, Floats, Mask
from relgraph._graphs.arrivals import Arrivals
from relgraph._graphs.chance import Chance
from relgraph._graphs.fixed_point import rarity, to_fixed, unit_for
from relgraph._graphs.rule import LinkRule, Strength
from relgraph._graphs.shared import SharedGraph
from relgraph._graphs.significance import shares_in_window, tested
from relgraph._graphs.windows import Windows
from relgraph._runtime import current_job

LinkWeight = Literal[
    "count", "rarity", "jaccard", "cosine", "overlap", "lift", "pathsim", "surprise"
]

_ROUNDING = 1e-12
"""A strength that is this close to `min_weight` reaches it."""
_VECTOR_STEP = 2.0**-62


@dataclass(frozen=True, eq=False)
class PathRule:
    """The options that apply to the ends of one path only."""

    ends: range
    """Its `end_ids`."""
    counts_as: int = 1
    window: tuple[Arrivals, float] | None = None
    """Its arrivals, and how far apart two of them may be."""


@dataclass(frozen=True, eq=False)
class Linked:
    graph: SharedGraph
    significant: int | None
    """How many pairs passed the test of significance, if there was one."""


def linked(
    graph: SharedGraph,
    paths: Sequence[PathRule],
    min_shared: int = 1,
    link_weight: LinkWeight | None = None,
    min_weight: float = 0.0,
    significance: float | None = None,
) -> Linked:
    """Put a flat graph under these options. Its matching graph's weights come from `weight=`."""
    job, end_ids = current_job(), graph.matching.end_ids
    masks = [(path.ends.start <= end_ids) & (end_ids < path.ends.stop) for path in paths]
    votes = np.select(masks, [path.counts_as for path in paths]).astype(np.int64)
    graph, lengths = _with_unit_vectors(graph)
    if any(path.window for path in paths):
        windows = [path.window or (graph.matching.arrivals(path.ends), 0) for path in paths]
        graph = graph.under(LinkRule(windows=Windows.of(graph.matching, windows)))

    chance, significant = None, None
    if significance is not None or link_weight == "surprise":
        with job.doing("comparing with chance"):
            chance, significant = _chance(graph, masks, significance)
    end_votes = votes if (votes > 1).any() else None
    graph = graph.under(LinkRule(min_shared, end_votes, graph.rule.windows, None, chance))
    if link_weight is not None:
        strength = _strength(graph, link_weight, votes, lengths)
        strength = replace(strength, least=min_weight * (1 - _ROUNDING))
        graph = graph.under(replace(graph.rule, strength=strength, weight="strength"))
    return Linked(graph, significant)


def _chance(
    graph: SharedGraph, paths: Sequence[Mask], significance: float | None
) -> tuple[Chance, int | None]:
    chance = Chance.of(graph.matching, paths, shares_in_window(graph, paths))
    return (chance, None) if significance is None else tested(graph, chance, significance)


def _strength(
    graph: SharedGraph, link_weight: LinkWeight, votes: Counts, lengths: Floats | None
) -> Strength:
    """The strength of this name, with the finest unit in which all weights are sure to add up."""
    matching = graph.matching
    if link_weight == "count" or link_weight == "rarity":
        fanouts = graph.fanouts()
        weights = votes * (rarity(fanouts) if link_weight == "rarity" else 1.0)
        unit = unit_for(weights, repeats=fanouts * (fanouts + 1.0) / 2)
        return Strength("sum", unit, end_weights=to_fixed(weights, unit))
    strength = Strength(
        link_weight,
        sizes=matching.end_counts.astype(np.float64) if lengths is None else lengths,
        end_count=matching.end_count,
        by_routes=lengths is not None,
    )
    ceilings = graph.under(replace(graph.rule, strength=strength, weight="strength")).ceilings
    # Without the half, whole ceilings would get the unit 1, though the weights are fractions.
    unit = unit_for(np.append(ceilings, 0.5), np.append(graph.degree_bounds()[1] + 1.0, 1))
    return replace(strength, unit=unit)


def _with_unit_vectors(graph: SharedGraph) -> tuple[SharedGraph, Floats | None]:
    """Scale each start's weights to a vector of length 1. Also returns the former lengths."""
    forward = graph.matching.forward
    if forward.weights is None:
        return graph, None
    starts, weights = forward.sources(), forward.weights.astype(np.float64)
    lengths = np.sqrt(np.bincount(starts, weights * weights, graph.node_count)).astype(np.float64)
    vectors = to_fixed(weights / np.maximum(lengths, 1)[starts], _VECTOR_STEP)
    return replace(graph, matching=graph.matching.weighted(vectors)), lengths

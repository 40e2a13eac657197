"""Making an undirected, directed or bipartite graph from a plan's rows."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from relgraph._arrays import Mask, all_ids, ids_where
from relgraph._graphs import Csr, ExplicitGraph, SharedGraph
from relgraph._graphs.fixed_point import to_fixed, unit_for
from relgraph._kernels import joins
from relgraph._load.diagnosis import warn_of_listed_trouble
from relgraph._load.fanouts import CappedEnds, Fanouts
from relgraph._load.given import GivenNodes
from relgraph._load.layers import Layers
from relgraph._load.loaded import Loaded
from relgraph._load.node_options import with_node_options
from relgraph._load.numbering import Block, Numbering
from relgraph._load.plan import JoinPlan
from relgraph._load.rows import Pairs
from relgraph._load.spec import GraphSpec


def load_listed(plan: JoinPlan, layers: Layers, given: Mapping[str, GivenNodes]) -> Loaded:
    capped, kept_ends = None, np.ones(layers.ends.bounds[-1], np.bool_)
    if plan.caps_fanout or not layers.flat:
        whole = SharedGraph(matching=layers.matching_graph(layers.sorted_pairs()))
        capped = CappedEnds.of(whole, layers.ends, plan)
        layers.pairs, kept_ends = _start_end_pairs(plan.spec, layers, capped), ~capped.dropped
    layers.steps.clear()
    graph, nodes, _ = with_node_options(*_graph_of(plan.spec, layers, kept_ends), given)
    warn_of_listed_trouble(graph, layers.sizes)
    if not (capped and capped.note):
        return Loaded(graph, nodes, nodes, layers.sizes)
    fanouts = partial(_fanouts, capped, layers.starts, given.get("exclude"))
    return Loaded(graph, nodes, nodes, layers.sizes, (capped.note,), fanouts)


def _fanouts(capped: CappedEnds, starts: Block, excluded: GivenNodes | None) -> Fanouts:
    nodes = Numbering((starts, *capped.ends.blocks))
    kept = np.ones(nodes.bounds[-1], np.bool_)
    if excluded is not None:
        kept[nodes.match(excluded)[1]] = False
    return capped.fanouts(*np.split(kept, [len(starts.codes)]))


def _start_end_pairs(spec: GraphSpec, layers: Layers, capped: CappedEnds) -> Pairs:
    """The pairs that `max_fanout` leaves, with the ends numbered after the starts."""
    start_count = layers.levels[1]
    if layers.flat:  # The rows themselves are kept, for their weights.
        names = np.where(capped.dropped, -1, all_ids(len(capped.dropped)) + start_count)
        joins.rename(
            layers.pairs.outs, np.concatenate((all_ids(start_count), names), dtype=np.int32)
        )
        return layers.pairs
    matching = capped.graph().flattened(f'kind="{spec.kind}"').matching
    ends = matching.end_ids[matching.forward.targets - start_count] + np.int32(start_count)
    pairs = Pairs(matching.forward.sources(), ends)
    if spec.weight is not None:
        pairs.payloads["weight"] = layers.route_weights(matching, spec.combine)
    return pairs


def _graph_of(spec: GraphSpec, layers: Layers, kept_ends: Mask) -> tuple[ExplicitGraph, Numbering]:
    pairs = layers.pairs
    del layers.pairs
    starts, start_count = layers.starts, len(layers.starts.codes)
    nodes = Numbering((starts, *layers.ends.blocks))
    kept = np.concatenate((np.ones(start_count, np.bool_), kept_ends))
    if spec.one_id_space:
        codes = np.concatenate([block.codes for block in nodes.blocks])
        distinct, same_key = np.unique(codes, return_inverse=True)
        if spec.kind == "directed":
            names = np.append(same_key, -1).astype(np.int32)  # The last is for dropped rows.
            pairs.ins[names[pairs.ins] == names[pairs.outs]] = -1
        else:
            for ids in (pairs.ins, pairs.outs):
                joins.rename(ids, same_key.astype(np.int32))
            joins.orient(pairs.ins, pairs.outs)
            nodes = Numbering((replace(starts, codes=distinct),))
            kept = np.bincount(same_key[kept], minlength=len(distinct)) > 0

    count, unit, weights = int(nodes.bounds[-1]), 1.0, None
    if pairs.weights is not None:
        pairs.weights[(pairs.ins | pairs.outs) < 0] = 0
        unit = unit_for(pairs.weights)
        weights = to_fixed(pairs.weights, unit)
    largest = spec.combine == "max"
    upper = Csr.from_pairs(pairs.ins, pairs.outs, (count, count), weights, largest=largest)
    del pairs, weights
    graph = ExplicitGraph(
        adjacency=upper.mirrored(),
        unit=unit,
        is_end=all_ids(count) >= start_count if spec.two_sided else None,
        directed=spec.kind == "directed",
    )
    if not kept.all():
        return graph.take(ids_where(kept)), nodes.keep(kept)
    return graph, nodes

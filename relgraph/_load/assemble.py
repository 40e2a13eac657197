"""Making the graph of each kind from a plan's rows, with the options that shape it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from relgraph._arrays import Counts, Floats, Ids, Mask, all_ids, ids_where
from relgraph._errors import RelgraphError
from relgraph._graphs import Csr, ExplicitGraph, IdGraph, SharedGraph
from relgraph._graphs.fixed_point import to_fixed, unit_for
from relgraph._graphs.linking import PathRule, linked
from relgraph._kernels import joins
from relgraph._load.diagnosis import warn_of_trouble
from relgraph._load.given import GivenNodes
from relgraph._load.layers import Layers, StepSize, layers_of
from relgraph._load.numbering import Numbering
from relgraph._load.plan import JoinPlan
from relgraph._load.rows import Pairs, Rows
from relgraph._load.spec import GraphSpec
from relgraph._runtime import current_job


@dataclass(frozen=True, eq=False)
class Loaded:
    graph: IdGraph
    nodes: Numbering
    """The keys of the nodes. Ids follow the order of keys; ends come after starts."""
    ends: Numbering
    """The keys of a shared graph's `end_ids`. For the other kinds, the same as `nodes`."""
    sizes: tuple[StepSize, ...]


def assemble(plan: JoinPlan, rows: Rows, given: Mapping[str, GivenNodes]) -> Loaded:
    """`given` holds the nodes of the options `exclude` and `node_weight`, where they are set."""
    spec = plan.spec
    with current_job().doing("joining"):
        layers = layers_of(plan, rows)
        graph, nodes = (_shared if spec.kind == "shared" else _explicit)(spec, layers)
        if "node_weight" in given:
            graph = replace(graph, priors=_priors(given["node_weight"], nodes))
        if "exclude" in given:
            kept = np.ones(graph.node_count, np.bool_)
            kept[_match(given["exclude"], nodes, "exclude")[1]] = False
            graph, nodes = graph.take(ids_where(kept)), nodes.keep(kept)
        ends = layers.ends if spec.kind == "shared" else nodes
        warn_of_trouble(spec, graph, ends, layers.sizes)
    return Loaded(graph, nodes, ends, layers.sizes)


def _shared(spec: GraphSpec, layers: Layers) -> tuple[IdGraph, Numbering]:
    forward = layers.sorted_pairs()
    del layers.pairs
    graph = _within_max_fanout(SharedGraph(matching=layers.matching_graph(forward)), spec)
    if spec.min_shared > 1 or spec.link_weight:
        paths = [PathRule(range(int(layers.ends.bounds[-1])))]
        flat = graph.flattened("counting shared ends")
        graph = linked(flat, paths, spec.min_shared, spec.link_weight).graph
    return graph, Numbering((layers.starts,))


def _within_max_fanout(graph: SharedGraph, spec: GraphSpec) -> SharedGraph:
    if spec.max_fanout is None:
        return graph
    kept = graph.fanouts(cap=spec.max_fanout) <= spec.max_fanout
    return graph if kept.all() else graph.take(all_ids(graph.node_count), kept)


def _explicit(spec: GraphSpec, layers: Layers) -> tuple[IdGraph, Numbering]:
    pairs, kept_ends = _start_end_pairs(spec, layers)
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


def _start_end_pairs(spec: GraphSpec, layers: Layers) -> tuple[Pairs, Mask]:
    """The pairs, with the ends numbered after the starts, and which ends are within max_fanout."""
    start_count, kept = layers.levels[1], np.ones(layers.ends.bounds[-1], np.bool_)
    if layers.flat and spec.max_fanout is None:
        return layers.pairs, kept
    whole = SharedGraph(matching=layers.matching_graph(layers.sorted_pairs()))
    matching = _within_max_fanout(whole, spec).flattened(f'kind="{spec.kind}"').matching
    kept = np.bincount(matching.end_ids, minlength=len(kept)) > 0
    if layers.flat:  # The rows themselves are kept, for their weights.
        names = np.where(kept, whole.matching.end_ids + start_count, -1)
        joins.rename(
            layers.pairs.outs, np.concatenate((all_ids(start_count), names), dtype=np.int32)
        )
        return layers.pairs, kept
    ends = matching.end_ids[matching.forward.targets - start_count] + np.int32(start_count)
    return Pairs(matching.forward.sources(), ends), kept


def _priors(given: GivenNodes, nodes: Numbering) -> Floats:
    values = given.values.to_numpy(zero_copy_only=False)
    for row in np.flatnonzero(~(np.isfinite(values) & (values >= 0)))[:1]:
        raise RelgraphError(
            f'node_weight gives "{given.keys[row]}" the weight {given.values[row].as_py()}; it '
            "needs two columns, a key and a finite number that is not negative"
        )
    rows, ids = _match(given, nodes, "node_weight")
    order = np.argsort(values[rows])  # Repeats add up, in an order that the rows do not affect.
    return np.bincount(ids[order], values[rows][order], nodes.bounds[-1]).astype(np.float64)


def _match(given: GivenNodes, nodes: Numbering, option: str) -> tuple[Counts, Ids]:
    rows, ids = nodes.match(given)
    if len(given.keys) and not len(ids):
        current_job().warnings.append(
            f'{option} names no node of the graph; its first key is "{given.keys[0]}"'
        )
    return rows, ids

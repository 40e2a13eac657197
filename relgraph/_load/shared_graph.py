"""Making a shared graph from a plan's rows, under the link rule that its options describe."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from relgraph._arrays import Mask, ids_where, positions
from relgraph._errors import counted
from relgraph._graphs import SharedGraph
from relgraph._graphs.arrivals import Arrivals
from relgraph._graphs.fixed_point import to_fixed, unit_for
from relgraph._graphs.linking import Linked, LinkWeight, PathRule, linked
from relgraph._load.along_paths import arrivals_along, width_of
from relgraph._load.diagnosis import warn_of_missing_times, warn_of_shared_trouble
from relgraph._load.fanouts import CappedEnds
from relgraph._load.given import GivenNodes
from relgraph._load.layers import Layers
from relgraph._load.loaded import Loaded
from relgraph._load.node_options import with_node_options
from relgraph._load.numbering import Numbering
from relgraph._load.plan import JoinPlan
from relgraph._path.times import Window
from relgraph._runtime import current_job

_LIKE_CHANCE = "No link passed the test of significance: the data look like chance."


def load_shared(plan: JoinPlan, layers: Layers, given: Mapping[str, GivenNodes]) -> Loaded:
    forward = layers.sorted_pairs()
    del layers.pairs
    capped = CappedEnds.of(SharedGraph(matching=layers.matching_graph(forward)), layers.ends, plan)
    found = _under_rule(capped.graph(), plan, layers, capped.dropped)
    graph, nodes, kept = with_node_options(found.graph, Numbering((layers.starts,)), given)
    notes = [capped.note]
    if found.significant:
        notes.append(f"{counted(found.significant, 'link')} passed the test of significance.")
    elif found.significant == 0:
        notes.append(_LIKE_CHANCE)
        current_job().warnings.append(f"nothing is linked. {_LIKE_CHANCE}")
    warn_of_missing_times(plan, layers)
    warn_of_shared_trouble(plan, graph, layers.ends, layers.sizes)

    def arrivals(path: int) -> Arrivals:
        if plan.paths[path].time is None:
            return graph.flattened("following each path").matching.arrivals(layers.ends_of(path))
        rows = _timed_arrivals(layers, path, capped.dropped)
        rows = replace(rows, starts=positions(ids_where(kept), len(kept))[rows.starts])
        return rows if kept.all() else rows.keep(rows.starts >= 0)

    def measured_by(link_weight: LinkWeight) -> SharedGraph:
        remade = replace(plan, spec=plan.spec.measured_by(link_weight))
        whole = _under_rule(capped.graph(), remade, layers, capped.dropped).graph
        return whole.cut_out(ids_where(kept))

    return Loaded(
        graph,
        nodes,
        layers.ends,
        layers.sizes,
        tuple(filter(None, notes)),
        read_fanouts=lambda: capped.fanouts(kept),
        arrivals=lambda: [arrivals(path) for path in range(len(plan.paths))],
        measured_by=measured_by,
    )


def _under_rule(graph: SharedGraph, plan: JoinPlan, layers: Layers, dropped: Mask) -> Linked:
    spec = plan.spec
    if not plan.has_link_rule:
        return Linked(graph, None)
    graph = graph.flattened("counting shared ends")
    if spec.counts_routes:
        weights = layers.route_weights(graph.matching, spec.combine)
        graph = replace(
            graph, matching=graph.matching.weighted(to_fixed(weights, unit_for(weights)))
        )
    rules = []
    for number, (path, options) in enumerate(zip(plan.paths, plan.path_options, strict=True)):
        window = None
        if options.within is not None and path.time is not None:
            width = width_of(Window.of(options.within), path.time, layers.steps[number])
            window = _timed_arrivals(layers, number, dropped), width
        rules.append(PathRule(layers.ends_of(number), options.counts_as or 1, window))
    return linked(
        graph, rules, spec.min_shared, spec.link_weight, spec.min_weight or 0, spec.significance
    )


def _timed_arrivals(layers: Layers, path: int, dropped: Mask) -> Arrivals:
    rows = arrivals_along(layers.steps[path], layers.levels[-1], layers.levels[-2])
    return rows.keep(np.logical_not(dropped[rows.ends])) if dropped.any() else rows

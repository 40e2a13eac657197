"""How `rings` and `associates` check a graph's options, its paths and the known nodes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from relgraph._arrays import Ids
from relgraph._errors import RelgraphError, counted
from relgraph._graphs.arrivals import Arrivals
from relgraph._load import GRAPH_PARAMETERS, GraphSource
from relgraph._load.given import GivenNodes
from relgraph._runtime import current_job

_ABOUT_LINKS = (
    *("min_shared", "link_weight", "min_weight", "significance", "within", "counts_as"),
    *("weight", "node_weight"),
)
_TELLING_STARTS = 50
"""Two sets of fewer starts than this may well have none in common."""


def refuse_link_options(source: GraphSource, function: str, kinds: tuple[str, ...]) -> None:
    """These functions weigh the evidence themselves, so they cannot follow a rule for links."""
    spec = source.spec
    if spec.kind not in kinds:
        raise RelgraphError(
            f"{function} looks at the ends that starts share, so it cannot follow "
            f'kind="{spec.kind}"; leave kind out'
        )
    defaults = {parameter.name: parameter.default for parameter in GRAPH_PARAMETERS}
    for option in _ABOUT_LINKS:
        for holder in (spec, *source.plan.path_options):
            value, default = getattr(holder, option, None), defaults.get(option)
            if value is not None and (default is None or value != default):
                raise RelgraphError(
                    f"{function} weighs what nodes share by itself, so it cannot follow {option}; "
                    f"leave {option} out"
                )


def warn_of_lone_paths(source: GraphSource, paths: Sequence[Arrivals]) -> None:
    """Paths with no start in common cannot add to each other's evidence."""
    if len(paths) < 2:
        return
    on_path = np.zeros((len(paths), source.load().graph.node_count), np.bool_)
    for own, rows in zip(on_path, paths, strict=True):
        own[rows.starts] = True
    on_several = on_path.sum(axis=0, dtype=np.int32) > 1
    for own, role in reversed(list(zip(on_path, source.plan.end_roles, strict=True))):
        count = np.count_nonzero(own)
        if min(count, len(own) - count) >= _TELLING_STARTS and not on_several[own].any():
            current_job().warnings.append(
                f"no start of {role.via} is a start of another path; each path must start from "
                "the same kind of key, so check the order of its columns"
            )
            return


def nodes_in_graph(source: GraphSource, given: GivenNodes, option: str) -> Ids:
    """A list of bad nodes outlives their rows, so those that the graph lacks only get a warning."""
    rows, ids = source.load().nodes.match(given)
    missing = np.setdiff1d(np.arange(len(given.keys)), rows)
    if len(missing):
        example = min(str(key) for key in given.keys.take(missing).to_pylist())
        current_job().warnings.append(
            f"{option} names {counted(len(missing), 'key')} that the graph lacks, "
            f'such as "{example}"'
        )
    return np.unique(ids)

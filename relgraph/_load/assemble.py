"""Making the graph of each kind from a plan's rows."""

from __future__ import annotations

from collections.abc import Mapping

from relgraph._load.given import GivenNodes
from relgraph._load.layers import layers_of
from relgraph._load.listed_graph import load_listed
from relgraph._load.loaded import Loaded
from relgraph._load.plan import JoinPlan
from relgraph._load.rows import Rows
from relgraph._load.shared_graph import load_shared
from relgraph._load.suspect_keys import warn_of_suspect_keys
from relgraph._runtime import current_job


def assemble(plan: JoinPlan, rows: Rows, given: Mapping[str, GivenNodes]) -> Loaded:
    """`given` holds the nodes of the options `exclude` and `node_weight`, where they are set."""
    load = load_shared if plan.spec.kind == "shared" else load_listed
    with current_job().doing("joining"):
        loaded = load(plan, layers_of(plan, rows), given)
        warn_of_suspect_keys(loaded)
    return loaded

"""`degrees`."""

from __future__ import annotations

from typing import Annotated, Literal

from relgraph._algorithms.degrees import DEGREES, DegreeOptions
from relgraph._arrays import all_ids
from relgraph._errors import counted
from relgraph._functions.table import (
    Answer,
    ColumnKind,
    Columns,
    Seed,
    SketchCount,
    SketchSize,
    as_relation,
    function,
)
from relgraph._load import GraphSource, GraphSpec
from relgraph._options import Option
from relgraph._planning.planner import Task
from relgraph._runtime import current_job


def _columns(spec: GraphSpec, arguments: object) -> Columns:
    prior = {} if spec.node_weight is None else {"prior": ColumnKind.NUMBER}
    return {
        "node": ColumnKind.NODE,
        "degree": ColumnKind.SCORE,
        **prior,
        "estimated": ColumnKind.FLAG,
    }


@function(
    sql="node_degrees",
    command="degrees",
    everyday=("kind", "max_fanout", "min_shared"),
    columns=_columns,
    result=as_relation,
)
def degrees(
    source: GraphSource,
    method: Annotated[
        Literal["auto", "exact", "sketch"],
        Option(
            '"exact" counts, and "sketch" estimates. "auto" counts unless that would take '
            "seconds, and far longer than estimating."
        ),
    ] = "auto",
    *,
    sketch_size: SketchSize = DegreeOptions.sketch_size,
    sketches: SketchCount = DegreeOptions.sketches,
    seed: Seed = 0,
) -> Answer:
    """Each node's number of neighbours, or the total weight of its links.

    Every node has a row, even if it has no links. A degree is exact unless its row says
    `estimated`.

    Columns:
        node: The node.
        degree: How many neighbours it has. If links have weights, it is their sum.
        prior: Only on a graph with `node_weight`: the node's own weight.
        estimated: Whether the degree comes from sketches. If not, it was counted.

    Example, after that of `relgraph.Graph`:
        >>> graph.degrees().filter("node IN ('di', 'gus')").fetchall()
        [('di', 4, False), ('gus', 2, False)]
    """
    graph = source.load().graph
    task = Task(graph, DegreeOptions(method, seed, sketch_size, sketches))
    DEGREES.warn_of_unused(task)
    with current_job().doing("counting degrees"):
        found = DEGREES.run(task)
    total = found.values.sum() / 2
    links = f"a weight of {total:,.6g}" if graph.weighted else counted(round(total), "edge")
    about = "about " if found.estimated.any() else ""
    return Answer(
        {
            "node": all_ids(graph.node_count),
            "degree": found.values,
            "prior": graph.priors,
            "estimated": found.estimated,
        },
        f"{counted(graph.node_count, 'node')} and {about}{links}.",
    )

"""`ends`."""

from __future__ import annotations

import numpy as np

from relgraph._algorithms.top import places_for
from relgraph._errors import counted
from relgraph._functions.table import Answer, ColumnKind, as_relation, function
from relgraph._functions.top import Top, check_top
from relgraph._load import GraphSource
from relgraph._runtime import current_job


@function(
    sql="graph_ends",
    command="ends",
    everyday=("top", "max_fanout"),
    columns={
        "via": ColumnKind.TEXT,
        "shared": ColumnKind.END,
        "starts": ColumnKind.COUNT,
        "dropped": ColumnKind.FLAG,
    },
    result=as_relation,
)
def ends(source: GraphSource, top: Top | None = None) -> Answer:
    """The ends that the most starts reach.

    Look here first on new data: placeholders such as "unknown" stand at the top, and show what to
    give as `max_fanout`. The counts are exact. Without `top`, all ends are listed.

    Columns:
        via: The path that leads to the end.
        shared: The end's key.
        starts: How many different starts reach it.
        dropped: Whether `max_fanout` makes the graph ignore it.

    Example, after that of `relgraph.Graph`:
        >>> graph.ends(top=2).select("shared, starts").fetchall()
        [('laptop', 4), ('tablet', 3)]
    """
    check_top(top or 1)
    loaded = source.load()
    with current_job().doing("counting starts"):
        found = loaded.fanouts()
    count = len(found.ends)
    rows = np.argsort(-found.starts, kind="stable")[: places_for(top, count) if top else count]
    columns = {
        "via": found.numbering.via(found.ends[rows]),
        "shared": found.ends[rows],
        "starts": found.starts[rows],
        "dropped": found.dropped[rows],
    }
    most = counted(int(found.starts.max(initial=0)), "start")
    summary = f"{len(rows):,} of {counted(count, 'end')}; the most shared has {most}."
    return Answer(columns, summary, numbering=found.numbering)

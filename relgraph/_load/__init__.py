"""From resolved paths to a graph: the join plan, its rows as dense ids, and the keys of those.

A key is a value in the user's table. Keys that are compared with each other form an id space.
DuckDB gives each key an integer code (`lowering`, `fetch`). Codes become dense ids (`rows`), which
are reduced to those on a full path (`layers`) and made into a graph (`assemble`). A `Numbering`
leads from the graph's ids back to the keys.
"""

from relgraph._load.numbering import Numbering
from relgraph._load.plan import JoinPlan
from relgraph._load.source import GraphSource
from relgraph._load.spec import GRAPH_PARAMETERS, GraphSpec

__all__ = ["GRAPH_PARAMETERS", "GraphSource", "GraphSpec", "JoinPlan", "Numbering"]

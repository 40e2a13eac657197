"""From resolved paths to a graph: the join plan, its rows as dense ids, and the keys of those."""

from relgraph._load.numbering import Numbering
from relgraph._load.plan import JoinPlan
from relgraph._load.source import GraphSource
from relgraph._load.spec import GRAPH_PARAMETERS, GraphSpec

__all__ = ["GRAPH_PARAMETERS", "GraphSource", "GraphSpec", "JoinPlan", "Numbering"]

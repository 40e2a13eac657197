"""From resolved paths to a graph: the join plan, its rows as dense ids, and the keys of those."""

from relgraph._matching.numbering import Numbering
from relgraph._matching.plan import JoinPlan
from relgraph._matching.spec import GRAPH_PARAMETERS, GraphSpec
from relgraph._matching.subject import Subject

__all__ = ["GRAPH_PARAMETERS", "GraphSpec", "JoinPlan", "Numbering", "Subject"]

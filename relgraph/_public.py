"""The public names, which `relgraph` imports when the first of them is used."""

from relgraph._algorithms.dense.metrics.user_metric import Metric
from relgraph._api.python.database import Database, connect
from relgraph._api.python.exports import Adjacency
from relgraph._api.python.graph import Graph
from relgraph._api.python.graphs import Graphs
from relgraph._api.report.page import Report
from relgraph._errors import RelgraphError, RelgraphWarning, TooLargeError
from relgraph._functions.clusters import Conductance, Cut
from relgraph._functions.densest import Subgraph
from relgraph._functions.explain import Explanation
from relgraph._functions.hubs import HubAnswer
from relgraph._functions.triangles import TriangleCount
from relgraph._graphs.node_sets import NodeSets
from relgraph._runtime import Interrupted

__all__ = [
    "Adjacency",
    "Conductance",
    "Cut",
    "Database",
    "Explanation",
    "Graph",
    "Graphs",
    "HubAnswer",
    "Interrupted",
    "Metric",
    "NodeSets",
    "RelgraphError",
    "RelgraphWarning",
    "Report",
    "Subgraph",
    "TooLargeError",
    "TriangleCount",
    "connect",
]

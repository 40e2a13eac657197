"""Graphs over dense ids, and the few primitives that algorithms ask of them.

An *entry* is one stored pair of a sparse matrix. To *visit* a node is to go through its neighbours,
and a *step* is the work of meeting one of them. A matching graph is *flat* if its starts lead
straight to its ends. *Twins* are linked starts that the link rule cannot tell apart. They can be
merged into one node, and are then its *members*.
"""

from relgraph._graphs.csr import Csr
from relgraph._graphs.graph import ExplicitGraph, IdGraph, Merged
from relgraph._graphs.matching import MatchingGraph
from relgraph._graphs.shared import SharedGraph
from relgraph._graphs.sketches import Sketches

__all__ = ["Csr", "ExplicitGraph", "IdGraph", "MatchingGraph", "Merged", "SharedGraph", "Sketches"]

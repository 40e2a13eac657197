"""Graphs over dense ids, and the few primitives that algorithms ask of them."""

from relgraph._graphs.csr import Csr
from relgraph._graphs.graph import ExplicitGraph, IdGraph, Merged
from relgraph._graphs.matching import MatchingGraph
from relgraph._graphs.shared import SharedGraph
from relgraph._graphs.sketches import Sketches

__all__ = ["Csr", "ExplicitGraph", "IdGraph", "MatchingGraph", "Merged", "SharedGraph", "Sketches"]

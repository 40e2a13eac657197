"""Dense subgraphs. `planner.find_densest` is the way in.

To *peel* is to remove the nodes that add least to the density, by their *coefficients*, and keep
the densest set on the way. A *core* is a set of nodes that is proven to hold the optimum. If each
link's weight is split between its nodes, what a node gets is its *load*, which it *bears*. No set
is denser than the largest load, so evener loads prove a tighter bound.

Imports go one way: groups → planner → strategies → sampled → directed → exact → metrics → engine.
"""

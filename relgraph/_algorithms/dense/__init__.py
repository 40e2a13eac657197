"""Dense subgraphs. `planner.find_densest` is the way in.

Imports go one way: groups → planner → strategies → sampled → directed → exact → metrics → engine.
"""

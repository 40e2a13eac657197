"""Dense subgraphs. `solve.find_densest` is the way in.

Imports go one way: groups → solve → auto → sampled → directed → exact → metrics → engine.
"""

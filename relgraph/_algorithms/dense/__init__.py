"""Dense subgraphs. `solve.find_densest` is the way in, and `peeling` is the engine."""

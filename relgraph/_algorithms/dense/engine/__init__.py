"""The peeling engine, and the types that every search for a dense subgraph shares."""

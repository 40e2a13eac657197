"""Each density metric, and how it is searched by peeling, on counts or on sketches."""

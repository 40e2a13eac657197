"""Hubs by degree or by h-index: from proven ranges of scores, or from sketches."""

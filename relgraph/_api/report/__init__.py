"""Groups as HTML: a page to pass on, a page to review rings in, or a compact view in a notebook."""

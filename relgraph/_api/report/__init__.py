"""Dense groups as HTML: a page to pass on, or a compact view in a notebook."""

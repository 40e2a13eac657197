site_name: relgraph
site_description: Dense groups, hubs and fraud rings in the graphs that tables define
site_dir: build/site
strict: true

hooks: [docs/reference_hook.py]
exclude_docs: |
  *.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # The reader's own fonts, so that a page loads nothing from another host.
  features: [navigation.footer, navigation.sections]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

nav:
  - Overview: index.md
  - Tutorial: tutorial.md
  - Concepts: concepts.md
  - Guides:
      - rings.md
      - daily.md
      - report.md
      - coordination.md
      - recommendations.md
      - knowledge-graphs.md
      - integrations.md
      - many-graphs.md
      - loaded-graphs.md
      - spark.md
  - Reference:
      - paths.md
      - links.md
      - functions.md
      - reference.md
      - command-line.md
      - files.md
      - guarantees.md
  - Methods:
      - densest.md
      - groups.md
      - exact.md
      - metrics.md
      - directed.md
      - hubs.md
      - triangles.md
      - everyday.md
      - accuracy.md
      - benchmarks.md
      - papers.md
      - architecture.md

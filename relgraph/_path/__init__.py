"""The path language: text is parsed, then resolved against a catalog into steps of SQL.

`resolver.resolve` is the way in. `syntax` parses, `inference` fills in the columns that were left
out, `steps` and `triples` write each step's SQL, and `id_spaces` makes the keys that meet
comparable. The result is a `model.Path`.
"""

from relgraph._path.candidates import Candidate, candidate_paths
from relgraph._path.catalog import Catalog, Column, QueryError
from relgraph._path.duckdb_catalog import DuckDBCatalog
from relgraph._path.model import Key, Path, Step
from relgraph._path.resolver import foresee, resolve
from relgraph._path.side_catalog import SideCatalog

__all__ = [
    "Candidate",
    "Catalog",
    "Column",
    "DuckDBCatalog",
    "Key",
    "Path",
    "QueryError",
    "SideCatalog",
    "Step",
    "candidate_paths",
    "foresee",
    "resolve",
]

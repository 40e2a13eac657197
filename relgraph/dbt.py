"""A plugin for dbt-duckdb, which lets models call the SQL functions.

In `profiles.yml`, give the DuckDB output `plugins: [{module: relgraph.dbt}]`.
"""

from dbt.adapters.duckdb.plugins import BasePlugin
from duckdb import DuckDBPyConnection

from relgraph._api.sql.registration import equip

__all__ = ["Plugin"]


class Plugin(BasePlugin):  # type: ignore[misc]
    def configure_cursor(self, cursor: DuckDBPyConnection) -> None:
        """Each model runs on a cursor of its own. Loaded graphs are kept from one to the next."""
        self._database = equip(cursor).database

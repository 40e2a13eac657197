"""The tools that relgraph works inside, set to contact no host. Without one, its tests skip."""

import importlib.metadata
import os

import duckdb
import pytest

OFFLINE = {
    "DO_NOT_TRACK": "1",
    "DBT_SEND_ANONYMOUS_USAGE_STATS": "false",
    "DBT_VERSION_CHECK": "false",
    "PLOOMBER_STATS_ENABLED": "false",
    "PLOOMBER_VERSION_CHECK_DISABLED": "true",
}

_PACKAGES = {
    "dbt": "dbt-duckdb",
    "ibis": "ibis-framework",
    "jupysql": "jupysql",
    "sqlalchemy": "duckdb-engine",
}


def require(tool):
    """Skip unless the tool is installed. It is not imported, since some take seconds."""
    os.environ.update(OFFLINE)
    if tool == "ibis" and not duckdb.__version__.startswith("1."):
        pytest.skip("Ibis 12 fails on DuckDB 2; .ci/release tests it")
    try:
        importlib.metadata.version(_PACKAGES[tool])
    except importlib.metadata.PackageNotFoundError:
        pytest.skip(f"needs {_PACKAGES[tool]}: see the extra test-integrations")

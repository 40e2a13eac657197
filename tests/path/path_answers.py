"""Plain ways to run resolved paths, for tests to compare with."""

import duckdb
import pytest

from relgraph import RelgraphError
from relgraph._path import DuckDBCatalog, SideCatalog, resolve


def database(*statements):
    connection = duckdb.connect(config={"threads": 1})
    for statement in statements:
        connection.execute(statement)
    return connection


def load(folder):
    files = folder.glob("*.parquet")
    return database(*(f"CREATE TABLE {file.stem} AS FROM '{file}'" for file in files))


def resolved(connection, text, *, from_side=False, **options):
    catalog = SideCatalog(connection.cursor()) if from_side else DuckDBCatalog(connection)
    return resolve(text, catalog, **options)


def written_out(connection, text, **options):
    return " | ".join(path.text for path in resolved(connection, text, **options))


def pairs(connection, text, **options):
    """The (start, end) pairs of one path, by one join of all its steps."""
    (path,) = resolved(connection, text, **options)

    def key(number, side, key):
        return [f"s{number}.{side}_{part}" for part in range(len(key.names))]

    source = f"({path.steps[0].sql}) s0"
    for number, step in enumerate(path.steps[1:], 1):
        sides = zip(
            key(number - 1, "out", step.in_key), key(number, "in", step.in_key), strict=True
        )
        source += f" JOIN ({step.sql}) s{number} ON {' AND '.join(map(' = '.join, sides))}"
    start = ", ".join(key(0, "in", path.steps[0].in_key))
    end = ", ".join(key(len(path.steps) - 1, "out", path.steps[-1].out_key))
    return set(connection.sql(f"SELECT ({start}), ({end}) FROM {source}").fetchall())


def refusal(connection, text, **options):
    with pytest.raises(RelgraphError) as raised:
        resolved(connection, text, **options)
    return str(raised.value)


def pointed_at(message):
    """The text that the carets of an error stand under."""
    lines = message.split("\n")
    carets = next(line for line in lines if set(line.strip()) == {"^"})
    return lines[lines.index(carets) - 1][carets.index("^") : len(carets)]

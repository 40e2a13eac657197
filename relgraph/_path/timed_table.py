"""A table that gives each key a time, written like a step: `accounts(id, created)`."""

from __future__ import annotations

from collections.abc import Sequence

from relgraph._path.catalog import Catalog
from relgraph._path.model import Step
from relgraph._path.resolver import scanner_for
from relgraph._path.steps import build_step, key_and_value
from relgraph._path.syntax import parse_paths
from relgraph._path.tables import Table
from relgraph._path.times import INSTANTS, time_payloads


def timed_keys_sql(text: object, option: str, catalog: Catalog, names: Sequence[str]) -> str:
    """A query for `key`, `time` and `is_instant`. Without columns, the table's first two are taken.

    The key is text, and `names` are those of its parts. The time is a DOUBLE, in microseconds for
    an instant.
    """
    step = timed_step(text, option, catalog, names)
    payloads = step.payloads
    parts = ", ".join(f"{catalog.quote_name(name)} := in_{n}" for n, name in enumerate(names))
    return (
        f"SELECT {'in_0' if len(names) == 1 else f'struct_pack({parts})'}::VARCHAR AS key, "
        f"coalesce({', '.join(f'{name}::DOUBLE' for name in payloads)}) AS time, "
        f"{f'{INSTANTS} IS NOT NULL' if INSTANTS in payloads else 'false'} AS is_instant "
        f"FROM ({step.sql})"
    )


def timed_step(text: object, option: str, catalog: Catalog, names: Sequence[str]) -> Step:
    """The table as a step from each key to its time."""
    scanner = scanner_for(text, option, catalog)
    start = scanner.here()
    paths = parse_paths(scanner)
    written, span = paths[0].steps[0], scanner.since(start)
    if len(paths) > 1 or not paths[0].is_plain_step:
        raise span.error(f"{option} is a table with a key and a time, as in accounts(id, created)")
    table = Table(written.table, catalog, written.keys[0].columns if written.keys else [1])
    key, time = key_and_value(table, written, span)
    if len(key) != len(names) or len(time) > 1:
        raise span.error(f"{option} needs the key of a start ({', '.join(names)}), and one time")
    payloads = time_payloads(table, time[0], f"the second column of {option}")
    return build_step(table, key, time, written.condition, payloads)

"""Write a file, and read it back as relgraph does."""

from dataclasses import dataclass

import duckdb

from relgraph._files import file_table

CONNECTION = duckdb.connect()


@dataclass
class Table:
    columns: list
    types: list
    rows: list


def read(location, keys=(), select="*"):
    rows = CONNECTION.sql(f"SELECT {select} FROM {file_table(str(location), CONNECTION, keys)}")
    filled = [row for row in rows.fetchall() if any(cell is not None for cell in row)]
    return Table(rows.columns, [str(type_) for type_ in rows.types], filled)


def save(folder, content, name="t.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path
